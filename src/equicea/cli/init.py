"""`equicea init`: lists the bundled examples, or copies one into a folder as a start for a new analysis."""

import os
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from equicea._core.errors import InputError, Place, Problem, Problems, nearest, refuse

_ANALYSIS = "analysis.toml"
# A file's path, with the function of a model or the sheet of a workbook.
_REFERENCE = re.compile(r"(?P<path>[^\n]{1,200}?\.\w{2,4})(?P<part>:\w+|#.+)?")
_LOOKUP = re.compile(r'lookup\("+([^"]+)"')  # in a CSV file; a bundled one lies beside its analysis


def init(
    example: Annotated[
        str | None, typer.Argument(metavar="EXAMPLE", help="Leave it out to list the examples.", show_default=False)
    ] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="By default, named after the example.", show_default=False)
    ] = None,
    xlsx: Annotated[bool, typer.Option("--xlsx", help="Give the priors as a workbook with drop-down lists.")] = False,
) -> None:
    """Copy a bundled analysis to edit. Nothing is ever overwritten."""
    examples = bundled_examples()
    if example is None:
        width = max(map(len, examples), default=0)
        for name, path in examples.items():
            print(f"{name:{width}}  {tomllib.loads(path.read_text(encoding='utf-8')).get('title', '')}")
        print("\nTo copy one: equicea init EXAMPLE [DIR] [--xlsx]")
        return
    name = example.lower().removesuffix(".toml")
    if name not in examples:
        raise refuse(Place(), f'there is no example "{example}". {nearest(name, examples)}')
    folder = folder or Path(name)
    files = _copies(examples[name], xlsx)
    _write_new(folder, files)
    analysis = str(folder / _ANALYSIS)
    typed = analysis if re.fullmatch(r"[\w./\\:-]+", analysis) else f'"{analysis}"'
    print(f"Wrote {', '.join(files)} in {folder}. Edit them, then:\n")
    print(f"  equicea check {typed}\n  equicea run {typed}")


def bundled_examples() -> dict[str, Path]:
    """Each example's analysis file: in the package once installed, and at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    home = package / "examples" if (package / "examples").is_dir() else package.parents[1]
    examples = {path.stem: path for path in (home / "analyses").glob("*.toml")}
    return dict(sorted(examples.items()))


def _texts(data: Any) -> Iterator[str]:
    if isinstance(data, str):
        yield data
    elif isinstance(data, dict | list):
        for value in data.values() if isinstance(data, dict) else data:
            yield from _texts(value)


def _copies(analysis: Path, xlsx: bool) -> dict[str, bytes]:
    """The analysis and every file that it names, to lie side by side in one folder."""
    text = analysis.read_text(encoding="utf-8")
    data = tomllib.loads(text)
    priors = {table.get("priors") for table in (data, *data.get("scenarios", {}).values())}
    files = {_ANALYSIS: b""}
    for typed in dict.fromkeys(_texts(data)):
        reference = _REFERENCE.fullmatch(typed)
        if reference is None or not os.path.isfile(path := analysis.parent / reference["path"]):  # noqa: PTH113
            continue
        name = path.with_stem("priors").name if typed == data.get("priors") else path.name
        if xlsx and typed in priors:
            name, content = f"{Path(name).stem}.xlsx", _as_workbook(path, analysis)
        else:
            content = path.read_bytes()
        while files.setdefault(name, content) != content:
            name = f"other-{name}"
        for quote in "\"'":
            text = text.replace(f"{quote}{typed}{quote}", f"{quote}{name}{reference['part'] or ''}{quote}")
    for table in (table for typed in priors if isinstance(typed, str) and (table := analysis.parent / typed).is_file()):
        for name in _LOOKUP.findall(table.read_text(encoding="utf-8")):
            files[name] = (analysis.parent / name).read_bytes()
    return files | {_ANALYSIS: text.encode("utf-8")}


def _as_workbook(priors: Path, analysis: Path) -> bytes:
    from equicea.files.read.analysis_file import read_settings
    from equicea.files.read.priors.table import read_priors
    from equicea.files.write.priors_workbook import priors_workbook
    from equicea.models import find_model

    settings, problems = read_settings(analysis), Problems()
    rows = read_priors(priors, settings.reading, settings.labels, problems)
    problems.stop_on_errors()
    model = find_model(settings, analysis.parent, Place(str(analysis)))
    return priors_workbook(rows, settings.labels, model.parameters)


def _write_new(folder: Path, files: dict[str, bytes]) -> None:
    """All of the files, or none."""
    if taken := [folder / name for name in files if os.path.lexists(folder / name)]:
        message = "this file exists, and init never overwrites. Name another folder."
        raise InputError(*(Problem(Place(str(path)), message) for path in taken))
    written = []
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            with (folder / name).open("xb") as file:
                written.append(folder / name)
                file.write(content)
    except OSError as error:
        for path in written:
            path.unlink()
        raise refuse(Place(str(folder)), f"cannot write here ({error.strerror}). Name another folder.") from None
