"""The crossover solver: its first call against the imports, and the thresholds table against an earlier release."""

import io
import subprocess
import tarfile
import tempfile
from pathlib import Path

from commands import IMPORTS, python
from measuring import ROOT, ROTAVIRUS, best, seconds, show, times, verdict

RELEASE = "7e610e9"  # its search was in NumPy, by secant steps on a coarse grid

# Each writes its own time to the file that it is given, since the imports are not part of the work.
_SETUP = """
import sys, time, pathlib
sys.path.insert(0, sys.argv[1])
import jax, equicea
analysis = equicea.load(sys.argv[2])
"""
FIRST_CALL = f"""{_SETUP}
start = time.perf_counter()
jax.block_until_ready(analysis.thresholds())
pathlib.Path(sys.argv[3]).write_text(str(time.perf_counter() - start))
"""
TABLE = f"""{_SETUP}
taken = []
for _ in range(5):
    results = analysis.run()
    start = time.perf_counter()
    results.thresholds
    taken.append(time.perf_counter() - start)
pathlib.Path(sys.argv[3]).write_text(str(min(taken)))
"""


def _time(script: str, checkout: Path) -> float:
    """In a new process, with an empty cache."""
    with tempfile.TemporaryDirectory() as name:
        answer = Path(name, "seconds")
        python(Path(name), "-c", script, checkout / "src", ROTAVIRUS, answer)
        return float(answer.read_text(encoding="utf-8"))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        release = Path(name)
        archive = subprocess.run(["git", "archive", RELEASE, "src"], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(release, filter="data")
        imports = best(python(release, "-c", IMPORTS)[0] for _ in range(3)).elapsed
        first_call, table, released_table = _time(FIRST_CALL, ROOT), _time(TABLE, ROOT), _time(TABLE, release)
    in_imports, faster_by = first_call / imports, released_table / table
    rows = [
        [
            "first call of `Analysis.thresholds`",
            seconds(first_call),
            f"{in_imports:.1f} imports",
            verdict("1.2", in_imports <= 1.2),
        ],
        [
            "rotavirus `thresholds.csv`",
            seconds(table),
            f"{times(faster_by)} the release",
            verdict("2×", faster_by >= 2),
        ],
    ]
    show(["work", "time", "ratio", "target"], rows)
