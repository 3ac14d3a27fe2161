"""Keeps HiGHS's debugging lines out of the output. Some builds print them from C++, whatever the options."""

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
    """Diverts standard output to a temporary file during the block, and then prints all of it but HiGHS's lines.

    Standard output belongs to the whole process, so the file may also hold what other threads printed meanwhile.
    """
    with _ONE_AT_A_TIME, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Unrecognized options")  # SciPy warns of each that it passes on
        try:
            real_stdout = os.dup(_STDOUT)
        except OSError:  # a program without a console has none
            real_stdout = None
        if real_stdout is None:
            yield
            return
        with open(real_stdout, "wb") as output, tempfile.TemporaryFile() as diverted:  # noqa: PTH123
            os.dup2(diverted.fileno(), _STDOUT)
            try:
                yield
            finally:
                os.dup2(real_stdout, _STDOUT)
                diverted.seek(0)
                output.write(_DEBUGGING.sub(b"", diverted.read()))
