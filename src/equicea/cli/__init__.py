"""The `equicea` command. Exit status: 0, 2 for bad input, 1 otherwise."""

import atexit
import gc
import io
import os
import signal
import sys
from typing import Annotated

import typer

from equicea._core.console import PLAINER
from equicea._core.errors import InputError
from equicea._core.stopping import stop_requests_go_to
from equicea._core.version import __version__
from equicea.cli import check, init, live, psa, report, run
from equicea.cli.finish import StoppedAfterSaving

_INTERRUPTED = 130  # the status that Typer gives to Ctrl-C
_NEW_OBJECTS = 200_000  # between searches for garbage; by default, the imports alone start a thousand
_UNCHANGED = "Earlier results are unchanged."

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (run.run, check.check, init.init, report.report, psa.psa):
    app.command()(_command)
app.command("open")(live.open_page)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"equicea {__version__}")
        raise typer.Exit


@app.callback()
def _equicea(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Who gains from a health policy, who pays, and how sure can we be?"""


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        _tune_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=PLAINER)  # a label that the console cannot show must not stop a run
    try:
        with stop_requests_go_to(signal.default_int_handler):
            # Left to itself, Typer on Windows would replace a pattern such as "cost_*" by the names of files.
            app(_typed_arguments() if arguments is None else arguments, prog_name="equicea", windows_expand_args=False)
    except InputError as error:
        count = len(error.problems)
        lines = [f"Error: {error}"] if count == 1 else [f"{count} problems:", *(f"- {p}" for p in error.problems)]
        print(*lines, *(f"Warning: {warning}" for warning in error.warnings), sep="\n", file=sys.stderr)
        sys.exit(2)
    except (OSError, MemoryError) as error:
        _end(error, _UNCHANGED)
    except StoppedAfterSaving as stop:
        _end(stop.__cause__, f"The new results are complete, and are saved in {stop}.")
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            _end(stop, _UNCHANGED)
        raise


def _typed_arguments() -> list[str]:
    """Windows' shells leave the ~ of a path for the program to expand."""
    arguments = sys.argv[1:]
    if sys.platform != "win32":
        return arguments
    return [os.path.expanduser(x) if x.startswith(("~/", "~\\")) else x for x in arguments]  # noqa: PTH111


def _tune_process() -> None:
    """Only when the process is the command's own."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # more would spin while the libraries load
    gc.set_threshold(_NEW_OBJECTS)
    atexit.register(gc.freeze)  # or Python searches every library for garbage as it leaves


def _end(cause: BaseException | None, outcome: str) -> None:
    failed = isinstance(cause, Exception)
    what = f"Error: {str(cause) or 'out of memory. Use fewer draws'}" if failed else "Interrupted"
    print(f"{what}. {outcome}", file=sys.stderr)
    sys.exit(1)
