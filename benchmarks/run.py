"""Every measurement of docs/performance.md, as tables in Markdown: python benchmarks/run.py [PART ...]"""

import argparse
import os
import platform
import subprocess
import sys
import time
from importlib.metadata import version

import break_even
import cohort
import commands
import crossovers
import decisions
import growth
import jax
import life_table
import live
import packages
import policies
import propagation
import reporting
import sampling
import strata
import survey
from measuring import show_races

RACES = {
    "loop": propagation.against_loops,
    "numpy": propagation.against_numpy,
    "surface": decisions.against_grid_loops,
    "heormodel": decisions.against_heormodel,
    "roots": decisions.against_root_loop,
    "break-even": break_even.against_brentq,
    "cohort": cohort.sick_sicker,
}
TABLES = {
    "commands": commands.waits,
    "crossovers": crossovers.main,
    "report": reporting.main,
    "live": live.edit_to_table,
    "policies": policies.many_policies,
    "cycles": cohort.growth,
    "strata": strata.growth,
    "survey": survey.main,
    "life-table": life_table.main,
    "packages": packages.packages,
    "million": commands.million_draws,
    "growth": growth.growth,
    "sampling": sampling.sampling,
}


def main() -> None:
    parser, known = argparse.ArgumentParser(description=__doc__), [*RACES, *TABLES]
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(known)}; by default all")
    parser.add_argument("--here", action="store_true", help=argparse.SUPPRESS)
    asked = parser.parse_args()
    parts = asked.parts or known
    if unknown := set(parts) - set(known):
        parser.error(f"no part is called {', '.join(sorted(unknown))}. Choose from {', '.join(known)}.")
    jax.config.update("jax_enable_compilation_cache", False)  # so that compiling is timed in full
    if asked.here:
        if parts[0] in TABLES:
            TABLES[parts[0]]()
        else:
            show_races(race for name in parts for race in RACES[name]())
        return
    start, versions = time.monotonic(), (f"{name} {version(name)}" for name in ("jax", "numpy", "scipy"))
    machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
    print(machine, *versions, sep=", ", flush=True)
    # A process inherits its parent's peak memory, so this one does no work of its own.
    for some in filter(None, [[x for x in RACES if x in parts], *([x] for x in TABLES if x in parts)]):
        subprocess.run([sys.executable, __file__, "--here", *some], check=True)
    print(f"\nThis took {time.monotonic() - start:.0f} s.")


if __name__ == "__main__":
    main()
