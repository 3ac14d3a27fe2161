"""`psa`: decision analysis of the costs and effects from another tool's probabilistic sensitivity analysis (PSA)."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from equicea._core import limits
from equicea._core.errors import Place, nearest, refuse
from equicea._core.labels import ALL, fold
from equicea.api.results import Results
from equicea.decision.draws import arviz_groups
from equicea.decision.grid import choose_thresholds
from equicea.decision.information.requests import check_information, check_studies
from equicea.decision.simulation import Simulation
from equicea.engine.tables import READING, Tables, reading_table
from equicea.files.read.analysis_file import make_settings
from equicea.files.read.draws.asked import Asked, ask
from equicea.files.read.draws.headings import COSTS, EFFECTS, PARAMETERS
from equicea.files.read.draws.output import read_output
from equicea.files.record import Provenance, Record
from equicea.files.saved import checksums
from equicea.settings.analysis import Settings

Source: TypeAlias = pd.DataFrame | str | PathLike[str]

_KEYS = ("title", "description", "illustration", "currency", "health_unit", "interval", "information", "reading")


def psa(
    costs: Source,
    effects: Source | None = None,
    parameters: Source | None = None,
    *,
    threshold: float,
    thresholds: Iterable[float] | None = None,
    together: Iterable[str | Sequence[str]] = (),
    comparator: str | None = None,
    cost_columns: str | Sequence[str] = (),
    effect_columns: str | Sequence[str] = (),
    policy_column: str | None = None,
    only: Mapping[str, object] | None = None,
    increments: bool = False,
    policies: str | Sequence[str] = (),
    **settings: Any,
) -> Results:
    """Analyse the draws of a model in Excel, TreeAge, R or any other tool.

    Each table is a DataFrame or the path of a text file, a workbook, or a file of R's or Stata's. The answer ends
    with a note on which columns were taken for what.

    Parameters
    ----------
    costs : the whole output, with the policies side by side ("Cost (new)", "QALYs (new)") or stacked in rows, and
        any inputs beside them. Or, if `effects` is given, the costs alone, with a column for each policy.
    effects : the effects alone, matched to the costs by policy. More is better.
    parameters : a column for each input, for EVPPI and the tornado. They replace any inputs found beside the costs.
    threshold : what a unit of effect is worth, in the costs' currency.
    thresholds : those of the acceptability table. By default a range around the ICERs.
    together : sets of inputs to value as one, such as ``[["price", "response"]]``.
    comparator : the policy that differences are taken from. By default the first.
    cost_columns, effect_columns : headings, or patterns in which ``*`` stands for the policy, where several columns
        fit or none is recognised. A ``-`` before the first negates the columns, and a ``+`` keeps their sign.
    policy_column : the heading of the column that names the policies of stacked rows.
    only : the value that rows must have under each of these headings, such as ``{"scenario": "base"}``.
    increments : whether the columns are differences from a comparator that has none.
    policies : the policies to compare, by name or by patterns with ``*``. By default all that are found.
    **settings : these keys of an analysis file: title, description, illustration, currency, health_unit, interval,
        information and reading.

    Returns
    -------
    Results, as from a run, without the tables that need groups or a model to run again.

    Raises
    ------
    InputError : if a table cannot be read, or could be read in several ways. The message names the command's flag
        that settles it: ``--cost-columns`` is `cost_columns` here.

    Examples
    --------
    >>> draws = pd.DataFrame({"cost_old": [90, 110], "cost_new": [500, 700], "qaly_old": [1, 2], "qaly_new": [2, 2]})
    >>> frontier = psa(draws, threshold=2_000).frontier.set_index("policy")
    >>> float(frontier.loc["new", "icer"])
    1000.0
    """
    sources = {COSTS: costs, EFFECTS: effects, PARAMETERS: parameters}
    asked = ask(cost_columns, effect_columns, policy_column, only or {}, increments, policies)
    return analyse(sources, asked, threshold, thresholds, together, comparator, settings, Place("psa"))


def analyse(
    sources: Mapping[str, Source | None],
    asked: Asked,
    threshold: float,
    thresholds: Iterable[float] | None,
    together: Iterable[str | Sequence[str]],
    comparator: str | None,
    given: Mapping[str, Any],
    place: Place,
) -> Results:
    """`psa`, for a caller who knows the place where the `given` settings were written."""
    settings = _settings(given, threshold, together, place)
    usable = {role: _usable(source, role) for role, source in sources.items() if source is not None or role == COSTS}
    named = None if comparator is None else str(comparator)
    costs, effects, inputs, costs_place, problems = read_output(usable, settings.reading, asked, named)
    policies = _comparator_first(list(costs.columns), named, costs_place)
    levels = {"public_cost": costs[policies].to_numpy()[..., None], "health": effects[policies].to_numpy()[..., None]}
    settings = make_settings(settings.model_dump() | {"policies": policies, "draws": len(costs)}, costs_place)
    check_information(settings, None, inputs.columns, place, problems)
    problems.stop_on_errors()

    simulation = Simulation(settings, {name: level.mean(0) for name, level in levels.items()}, levels, inputs)
    simulation.warnings.extend(map(str, problems.warnings))
    simulation = simulation.with_table(READING, reading_table(problems.interpretations))
    check_studies(simulation, place)
    if thresholds is not None:
        choose_thresholds(simulation, _grid(thresholds, len(policies)))
    for name in (name for name in policies if costs[name].any() and costs[name].equals(effects[name])):
        simulation.warn(f'"{name}" has the same numbers as costs and as effects. If it is not a policy, remove it.')
    provenance = Provenance(
        checksums=checksums(x for x in usable.values() if isinstance(x, Path)), notes=problems.notes
    )
    groups = functools.partial(arviz_groups, simulation)
    return Results(Record(settings, provenance, Tables(simulation), simulation.warnings, groups))


def _settings(
    given: Mapping[str, Any], threshold: float, together: Iterable[str | Sequence[str]], place: Place
) -> Settings:
    """Checked before any table is read, so with stand-ins for the policies."""
    for key in given:
        if key not in _KEYS:
            raise refuse(place.under(key), f"psa has no such setting. {nearest(key, _KEYS)}")
    fixed = {"model": "psa", "priors": "", "groups": [ALL], "policies": ["a", "b"], "health_unit": "unit of effect"}
    decision = {"threshold": threshold}
    settings = make_settings({**fixed, "title": "Probabilistic analysis", **given, "decision": decision}, place)
    sets = [*settings.information.together, *([together] if isinstance(together, str) else together)]
    information = settings.information.model_dump() | {"together": sets}
    return make_settings(settings.model_dump() | {"information": information}, place)


def _usable(source: Source, role: str) -> pd.DataFrame | Path:
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, str | PathLike):
        return Path(source)
    raise refuse(Place(role), f"give a DataFrame with named columns, or a path, not a {type(source).__name__}.")


def _comparator_first(names: list[str], comparator: str | None, costs: Place) -> list[str]:
    if comparator is None:
        return names
    if fold(comparator) not in map(fold, names):
        raise refuse(costs, f'the comparator "{comparator}" is not a column heading. {nearest(comparator, names)}')
    return sorted(names, key=lambda name: fold(name) != fold(comparator))


def _grid(thresholds: Iterable[float], policies: int) -> np.ndarray:
    place = Place("thresholds")
    try:
        grid = np.fromiter(thresholds, float)
    except (TypeError, ValueError):
        grid = np.array([np.nan])
    if isinstance(thresholds, str) or not (np.isfinite(grid) & (grid >= 0)).all():
        raise refuse(place, "give a list of numbers of at least 0, such as range(0, 50_001, 1_000).")
    if len(grid) * policies > limits.GRID_POINTS:
        raise refuse(place, f"thresholds × policies is over the limit of {limits.GRID_POINTS:,}. Give fewer.")
    return grid
