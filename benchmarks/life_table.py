"""What an uncertain life table of 101 ages for five groups adds to 10,000 draws of the rotavirus analysis.

python benchmarks/life_table.py
"""

import tomllib
from functools import partial

import pandas as pd
from measuring import ROOT, ROTAVIRUS, best, seconds, show, timed, times, verdict

import equicea

DRAWS = 10_000
MORTALITY_RATIOS = (1.5, 1.2, 1.0, 0.85, 0.7)
STATED_BASELINE = ("baseline_health", "average_health", "life_expectancy", "good_health")  # the rows that it replaces


def main() -> None:
    settings = tomllib.loads(ROTAVIRUS.read_text(encoding="utf-8"))
    priors = pd.read_csv(ROTAVIRUS.parent / settings["priors"])
    shared = {key: settings[key] for key in ("model", "groups", "policies", "options", "decision") if key in settings}
    rows = [
        {"parameter": "mortality_ratio", "group": group, "value": ratio, "distribution": "gamma", "se": 0.05}
        for group, ratio in zip(settings["groups"], MORTALITY_RATIOS, strict=True)
    ]
    rows.append({"parameter": "quality_ratio", "value": 0.95, "distribution": "beta", "se": 0.01})
    rows.append({"parameter": "baseline_health", "formula": "healthy_life_expectancy(0)"})
    kept = priors[~priors.parameter.isin(STATED_BASELINE)]
    from_life_table = pd.concat([kept, pd.DataFrame(rows)], ignore_index=True)
    life_table = {"file": str(ROOT / "analyses" / "life-table-invented.csv"), "rate": "mx", "quality": "quality"}
    analyses = (
        equicea.Analysis(priors=priors, **shared),
        equicea.Analysis(priors=from_life_table, life_table=life_table, **shared),
    )
    # The two take turns, so that other work on the machine slows both alike. The first round compiles.
    rounds = [[timed(partial(analysis.run, DRAWS)) for analysis in analyses] for _ in range(40)]
    stated, modelled = map(best, zip(*rounds[1:], strict=True))
    ratio = modelled.elapsed / stated.elapsed
    timings = seconds(stated.elapsed), seconds(modelled.elapsed), f"**{times(ratio)}**"
    row = ["every draw", *timings, verdict("at most 1.5×", ratio <= 1.5), times(modelled.cpu / stated.cpu)]
    show(["10,000 draws", "stated baseline", "life table", "ratio", "target", "in CPU time"], [row])


if __name__ == "__main__":
    main()
