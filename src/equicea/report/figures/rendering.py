"""Renders all the figures to files. Drawing holds Python's global lock, so a second process takes a share of them."""

import dataclasses
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

from equicea._core.cores import workers
from equicea.files.record import Record
from equicea.report.blocks import Picture
from equicea.report.figures.catalogue import figures_of
from equicea.report.figures.chart import Chart

_WORTH_A_HELPER = 16  # figures; a process takes as long to start as about five do to draw
_HELPER = (
    "import sys; sys.path[:] = sys.argv[2:]; from equicea.report.figures.rendering import assist; assist(sys.argv[1])"
)


def render_first(record: Record, names: Iterable[str]) -> Picture | None:
    """The first of these figures that applies, as SVG alone."""
    from equicea.report.figures import drawing

    specs = figures_of(record)
    for name in filter(specs.__contains__, names):
        spec = specs[name]
        if (chart := spec.chart(record)) is not None:
            with drawing.house_style():
                svg = drawing.as_svg(drawing.for_print(chart), name, spec.title)
            return Picture(name, spec.title, spec.how_to_read, svg)
    return None


def render_all(
    record: Record,
    folder: str | PathLike[str],
    earlier: Path | None = None,
    meanwhile: Callable[[], object] = lambda: None,
) -> list[Picture]:
    """Write NAME.svg and NAME.png into `folder` for every figure that applies.

    A PNG in the folder `earlier` is copied if its figure is unchanged. Other work to be done `meanwhile` overlaps.
    """
    folder, specs = Path(folder), figures_of(record)
    folder.mkdir(parents=True, exist_ok=True)
    charts = {name: chart for name, spec in specs.items() if (chart := spec.chart(record)) is not None}
    with TemporaryDirectory(prefix="equicea-figures-") as work:
        job = _Job(Path(work), folder, earlier, {name: specs[name].title for name in charts})
        with _helper(job, record):
            meanwhile()
            job.draw(charts.items())
        # A helper that failed has left its last figure, and here any error can be seen.
        for name in (name for name in charts if not job.mark(name, "done").exists()):
            job.write(name, charts[name])
    svgs = {name: (folder / f"{name}.svg").read_bytes().decode() for name in charts}
    return [Picture(name, specs[name].title, specs[name].how_to_read, svg) for name, svg in svgs.items()]


@dataclasses.dataclass(frozen=True)
class _Job:
    work: Path  # where the two processes mark what each has taken
    folder: Path
    earlier: Path | None
    titles: dict[str, str]

    def mark(self, name: str, state: str) -> Path:
        return self.work / f"{name}.{state}"

    def draw(self, charts: Iterable[tuple[str, Chart | None]]) -> None:
        """All but those that the other process has taken."""
        for name, chart in charts:
            try:
                self.mark(name, "taken").touch(exist_ok=False)
            except FileExistsError:
                continue
            if chart is not None:
                self.write(name, chart)
                self.mark(name, "done").touch()

    def write(self, name: str, chart: Chart) -> None:
        from equicea.report.figures import drawing

        with drawing.house_style(), drawing.collecting_new_objects_only():
            figure = drawing.for_print(chart)
            svg = drawing.as_svg(figure, name, self.titles[name]).encode()
            (self.folder / f"{name}.svg").write_bytes(svg)
            drawing.write_png(figure, svg, self.folder / f"{name}.png", self.earlier and self.earlier / f"{name}.png")


@contextmanager
def _helper(job: _Job, record: Record) -> Iterator[None]:
    """Not `multiprocessing`: a fork of JAX's threads may hang, and a spawn runs the user's script again."""
    if len(job.titles) < _WORTH_A_HELPER or workers() < 2 or not sys.executable or getattr(sys, "frozen", False):
        yield
        return
    # The draws stay behind, so a figure of them is left to this process.
    tables = dataclasses.replace(record, tables=dict(record.tables), make_groups=dict)
    (job.work / "job").write_bytes(pickle.dumps((job, tables)))
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-c", _HELPER, str(job.work / "job"), *sys.path]
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as process:
        try:
            yield
            if any(job.mark(name, "taken").exists() and not job.mark(name, "done").exists() for name in job.titles):
                process.wait()
        finally:
            process.kill()


def assist(path: str) -> None:
    """The second process. `path` is a file that the first has just written, in a folder of its own."""
    job, record = pickle.loads(Path(path).read_bytes())
    specs = figures_of(record)
    job.draw((name, specs[name].chart(record)) for name in reversed(job.titles) if not name.startswith("priors"))
