"""The tables `information` and `studies`."""

from typing import Any

import numpy as np
import pandas as pd

from equicea._core.rounding import NOISE
from equicea.decision.information import evsi as sample
from equicea.decision.information.choice import Estimate
from equicea.decision.information.valuation import valuation
from equicea.decision.simulation import Simulation

_COLUMNS = "measure inputs index threshold aversion value standard_error noise study sample_size note".split()  # noqa: SIM905


def information(simulation: Simulation) -> pd.DataFrame | None:
    """In the money and for the period of the expected loss. The most valuable inputs and sets come first."""
    decision = simulation.settings.decision
    if decision is None:
        return None
    values, records = valuation(simulation), []
    for at, (threshold, aversion) in enumerate(values.judgements):
        rows = [_row("evppi", ";".join(members), estimates[at]) for members, estimates in values.evppi.items()]
        rows = [_row("evpi", "", values.evpi[at]), *sorted(rows, key=lambda row: -np.nan_to_num(row["value"]))]
        for name, study in values.studies.items():
            rows += [_row("evsi", study.input, evsi[at], name, size) for size, evsi in study.evsi.items()]
        records += [row | {"index": decision.index, "threshold": threshold, "aversion": aversion} for row in rows]
    return pd.DataFrame(records, columns=_COLUMNS).astype({"value": float, "standard_error": float})


def studies(simulation: Simulation) -> pd.DataFrame | None:
    """At the stated threshold and aversion, over all the years of the decision."""
    asked = simulation.settings.information
    if simulation.settings.decision is None or not asked.studies:
        return None
    parts = []
    for name, values in valuation(simulation).studies.items():
        study = asked.studies[name]
        times = sample.multiplier(asked, study)
        stated = pd.DataFrame([estimates[0] for estimates in values.evsi.values()])
        costs = np.array([sample.cost(study, size) for size in values.evsi])
        net = times * stated["value"].to_numpy(float) - costs
        best = (np.arange(len(net)) == np.nan_to_num(net).argmax()) & (net > 0)
        error = times * stated["standard_error"].to_numpy(float)
        verdict = _verdict(net, error, searched=bool(study.cost_per_participant))
        doubts = np.select(
            [stated["noise"].to_numpy(bool), abs(net) < NOISE * error],
            ["the value cannot be told from noise", "the net benefit is within the estimate's error"],
            "",
        )
        parts.append(
            pd.DataFrame(
                {
                    "study": name,
                    "inputs": values.input,
                    "sample_size": list(values.evsi),
                    "evsi": times * stated["value"].astype(float),
                    "standard_error": error,
                    "cost": costs,
                    "expected_net_benefit": net,
                    "best": best,
                    "multiplier": float(times),
                    "note": [own or verdict or str(doubt) for own, doubt in zip(stated["note"], doubts, strict=True)],
                }
            )
        )
    return pd.concat(parts, ignore_index=True)


def _verdict(net: np.ndarray, error: np.ndarray, *, searched: bool) -> str:
    """On a study that pays at no size. It is flat only if every size falls clearly short."""
    if not (net <= 0).all():
        return ""
    sizes = "no sample size" if searched else "no listed sample size"
    if (net + NOISE * error <= 0).all():
        return f"{sizes} is worth its cost"
    return f"{sizes} is shown to pay, but the shortfall is within the estimate's error"


def _row(measure: str, inputs: str, estimate: Estimate, study: str = "", size: float = np.nan) -> dict[str, Any]:
    return {"measure": measure, "inputs": inputs, "study": study, "sample_size": size, **estimate._asdict()}
