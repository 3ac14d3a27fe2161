"""The two tables of the value of information: `information` (EVPI, EVPPI and EVSI), and `studies` (value and cost)."""

import numpy as np
import pandas as pd
from jaxtyping import Float

from equicea._core.rounding import NOISE
from equicea.decision.information.choice import Estimate
from equicea.decision.information.evsi import population_multiplier, study_cost
from equicea.decision.information.valuation import StudyValues, valuation
from equicea.decision.simulation import Simulation
from equicea.settings.information import Information

_COLUMNS = [
    "measure",
    "inputs",
    "index",
    "threshold",
    "aversion",
    "value",
    "standard_error",
    "noise",
    "study",
    "sample_size",
    "note",
]


def information(simulation: Simulation) -> pd.DataFrame | None:
    """At each threshold and aversion: the EVPI, the EVPPIs from highest to lowest, and each study's EVSI by size.

    Values are in the same money, and for the same period, as the expected loss. None without a `[decision]`.
    """
    decision = simulation.settings.decision
    if decision is None:
        return None
    values = valuation(simulation)
    records = []
    for position, (threshold, aversion) in enumerate(values.judgements):
        rows = [_row("evpi", "", values.evpi[position])]

        evppi = {";".join(names): estimates[position] for names, estimates in values.evppi.items()}
        for inputs in sorted(evppi, key=lambda inputs: -np.nan_to_num(evppi[inputs].value)):
            rows.append(_row("evppi", inputs, evppi[inputs]))

        for name, study in values.studies.items():
            for size, estimates in study.evsi.items():
                rows.append(_row("evsi", study.input, estimates[position], name, size))

        judgement = {"index": decision.index, "threshold": threshold, "aversion": aversion}
        records += [row | judgement for row in rows]
    return pd.DataFrame(records, columns=_COLUMNS).astype({"value": float, "standard_error": float})


def studies(simulation: Simulation) -> pd.DataFrame | None:
    """Each study's population EVSI, cost and expected net benefit of sampling, for each sample size.

    They are at the stated threshold and aversion, and over the decision's whole time horizon. None without studies.
    """
    requested = simulation.settings.information
    if simulation.settings.decision is None or not requested.studies:
        return None
    parts = [_study_rows(name, values, requested) for name, values in valuation(simulation).studies.items()]
    return pd.concat(parts, ignore_index=True)


def _study_rows(name: str, values: StudyValues, requested: Information) -> pd.DataFrame:
    """The rows of `studies` for one study. `best` marks the size with the highest net benefit, if that is above 0."""
    study = requested.studies[name]
    sizes = list(values.evsi)
    estimates = [values.evsi[size][0] for size in sizes]  # the first is at the stated threshold and aversion
    multiplier = population_multiplier(requested, study)
    evsi = multiplier * np.array([estimate.value for estimate in estimates], dtype=float)
    errors = multiplier * np.array([estimate.standard_error for estimate in estimates], dtype=float)
    costs = np.array([study_cost(study, size) for size in sizes])
    net_benefits = evsi - costs

    is_highest = np.arange(len(sizes)) == np.nan_to_num(net_benefits).argmax()
    no_size_pays = _note_if_no_size_pays(net_benefits, errors, searched=bool(study.cost_per_participant))
    notes = [
        estimate.note or no_size_pays or _note_if_imprecise(estimate, net_benefit, error)
        for estimate, net_benefit, error in zip(estimates, net_benefits, errors, strict=True)
    ]
    return pd.DataFrame(
        {
            "study": name,
            "inputs": values.input,
            "sample_size": sizes,
            "evsi": evsi,
            "standard_error": errors,
            "cost": costs,
            "expected_net_benefit": net_benefits,
            "best": is_highest & (net_benefits > 0),
            "multiplier": float(multiplier),
            "note": notes,
        }
    )


def _note_if_no_size_pays(
    net_benefits: Float[np.ndarray, "size"], errors: Float[np.ndarray, "size"], *, searched: bool
) -> str:
    """The note for a study whose net benefit is at most 0 at every size, and else "".

    The note is definite only if every size falls short by more than its error. `searched` says that all sizes were
    considered, and not only those that the analysis lists.
    """
    if not (net_benefits <= 0).all():
        return ""
    no_size = "no sample size" if searched else "no listed sample size"
    upper_bounds = net_benefits + NOISE * errors
    if (upper_bounds <= 0).all():
        return f"{no_size} is worth its cost"
    return f"{no_size} is shown to pay, but the shortfall is within the estimate's error"


def _note_if_imprecise(evsi: Estimate, net_benefit: float, error: float) -> str:
    """The note for a sample size whose EVSI or net benefit may be 0, given the Monte Carlo error, and else ""."""
    if evsi.noise:
        return "the value cannot be told from noise"
    if abs(net_benefit) < NOISE * error:
        return "the net benefit is within the estimate's error"
    return ""


def _row(measure: str, inputs: str, estimate: Estimate, study: str = "", size: float = np.nan) -> dict[str, object]:
    """A row of `information`, apart from its index, threshold and aversion."""
    return {"measure": measure, "inputs": inputs, "study": study, "sample_size": size, **estimate._asdict()}
