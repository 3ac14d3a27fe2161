"""`equicea report`: writes the report again from saved results, without running the model."""

from pathlib import Path
from typing import Annotated

import typer

from equicea.cli.finish import Word, announce, saving_to


def report(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder, or its results.nc.")],
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. By default the same folder.")] = None,
    word: Word = False,
) -> None:
    """Redraw the report, workbook, figures and tables from saved results. Nothing is computed again."""
    from equicea.api.results import write_folder
    from equicea.files.saved import FILE_NAME, read_record

    record = read_record(results)
    source = results / FILE_NAME if results.is_dir() else results
    # A renamed file gets a folder of its own, since the one it lies in may hold another run.
    folder = out or (source.parent if source.name == FILE_NAME else source.with_name(f"{source.stem}-report"))
    with saving_to(folder):
        write_folder(record, folder, report=True, word=word, source=source)
        announce(record, folder, report=True, word=word)
