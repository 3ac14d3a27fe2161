"""The cache of compiled functions: bounded, shared between processes, ours alone, and never the cause of a failure."""

import os
import subprocess
import sys
import zlib

import pytest

from equicea._core.cache import tidy

RUN = """
import sys, warnings, jax, platformdirs, pathlib
ours = pathlib.Path(sys.argv[1])
platformdirs.user_cache_path = lambda *_, **__: ours
events = []
jax.monitoring.register_event_listener(lambda event, **_: events.append(event.rpartition("/")[2]))
import equicea, pandas
rows = [("health", "new", "each", float(sys.argv[2]), "gamma", float(sys.argv[3]))]
priors = pandas.DataFrame(rows, columns="parameter policy group value distribution se".split())
analysis = equicea.Analysis(priors=priors, model="formulas", groups=["a"], policies=["old", "new"])
before = dict(jax.config.values)
print(analysis.run(40).outcomes.base.max(), events.count("cache_hits") > 0, events.count("cache_misses") > 0)

assert jax.config.values == before and not jax.config.jax_compilation_cache_dir
assert "compilation cache" not in str(warnings.filters)
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
jax.config.update("jax_compilation_cache_dir", sys.argv[4])
analysis.vary({"public_cost[new,a]": "health[new]"}).run(40)
jax.jit(lambda x: x + 1)(1.0)
assert not list(ours.glob("*lambda*"))
"""


def run_elsewhere(ours, value, se, theirs):
    """The result, whether anything came from the cache, and whether anything had to be compiled."""
    environment = {name: setting for name, setting in os.environ.items() if not name.startswith("JAX_")}
    command = [sys.executable, "-c", RUN, *map(str, (ours, value, se, theirs))]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split()


@pytest.mark.slow
def test_a_later_process_compiles_nothing_after_an_edit_and_the_callers_cache_stays_theirs(tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    assert run_elsewhere(ours, 5, 1, theirs) == ["5.0", "False", "True"]
    assert list(theirs.glob("*lambda*"))
    assert run_elsewhere(ours, 7, 2, theirs) == ["7.0", "True", "False"]


def test_a_folder_that_cannot_be_written_is_passed_over_in_silence(tmp_path):
    (tmp_path / "file").touch()
    assert run_elsewhere(tmp_path / "file" / "cache", 5, 1, tmp_path) == ["5.0", "False", "False"]


def test_the_least_recently_used_entries_make_room(tmp_path):
    for key, used in zip("abcd", (4, 1, 2, 3), strict=True):
        (tmp_path / f"{key}-cache").write_bytes(zlib.compress(os.urandom(1000)))
        os.utime(tmp_path / f"{key}-cache", (used, 0))
    tidy(tmp_path, most_bytes=3500)
    assert sorted(file.name[0] for file in tmp_path.glob("*-cache")) == ["a", "c", "d"]


def test_damaged_entries_are_removed_so_that_jax_writes_them_again(tmp_path):
    whole = zlib.compress(b"compiled code")
    tidy(tmp_path)
    for name, stored in {"whole": whole, "empty": b"", "short": whole[:-1], "changed": whole[:-1] + b"?"}.items():
        (tmp_path / f"{name}-cache").write_bytes(stored)
    (tmp_path / "notes.txt").touch()
    tidy(tmp_path)
    assert {file.name for file in tmp_path.iterdir()} == {"whole-cache", "notes.txt", "tidied"}


@pytest.mark.parametrize(
    "frame",  # from Python 3.14's compression.zstd: one block; and three, with a checksum
    [
        "28b52ffd603001ad000070636f6d70696c656420636f64652001001fa29a4a",
        "28b52ffda4e09304005400001000000100fbff39c00202001000039f04002d28de26",
    ],
)
def test_a_zstandard_entry_that_is_cut_off_anywhere_is_removed(tmp_path, frame):
    whole = bytes.fromhex(frame)
    for length in range(len(whole) + 1):
        (tmp_path / f"{length}-cache").write_bytes(whole[:length])
    tidy(tmp_path)
    assert [file.read_bytes() for file in tmp_path.glob("*-cache")] == [whole]
