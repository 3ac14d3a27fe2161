"""Keeping HiGHS's debugging lines, which some builds print from C++ whatever the options, out of the output."""

import os
import re
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_STDOUT = 1
_DEBUGGING = re.compile(rb"HighsMipSolverData::[^\n]*\n?")
_ONE_AT_A_TIME = threading.Lock()  # or one thread would put back what another had diverted


@contextmanager
def without_highs_output() -> Iterator[None]:
    """Standard output belongs to the whole process, so what other threads print meanwhile is passed on afterwards."""
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy warns of each that it passes on
        try:
            kept = os.dup(_STDOUT)
        except OSError:  # a program without a console has none
            kept = None
        if kept is None:
            yield
            return
        with open(kept, "wb") as output, tempfile.TemporaryFile() as diverted:  # noqa: PTH123
            os.dup2(diverted.fileno(), _STDOUT)
            try:
                yield
            finally:
                os.dup2(kept, _STDOUT)
                diverted.seek(0)
                output.write(_DEBUGGING.sub(b"", diverted.read()))
