"""Checks the `[information]` table of the analysis file, and matches the names typed there to uncertain inputs."""

from collections.abc import Iterable, Sequence

import numpy as np
from jaxtyping import Bool, Float

from equicea._core.errors import Place, Problems, nearest, refuse
from equicea._core.labels import fold
from equicea.decision.simulation import Simulation
from equicea.parameters.table import PriorsTable
from equicea.settings.analysis import Settings
from equicea.settings.decision import ZERO_THRESHOLD
from equicea.settings.information import Information, Study

_MOST_JUDGEMENTS = 1_000  # thresholds × aversions


def matching_inputs(typed: str, inputs: Sequence[str]) -> list[str]:
    """The inputs that a typed name stands for, ignoring case and spacing; empty if there are none.

    "uptake[poor]" is one input. "uptake" is the input of that name if there is one, and else every "uptake[...]".
    """
    if typed in inputs:
        return [typed]
    parameter, labels = _parameter_and_labels(typed)
    same_name = [name for name in inputs if _parameter_and_labels(name) == (parameter, labels)]
    if same_name or labels:
        return same_name
    return [name for name in inputs if _parameter_and_labels(name)[0] == parameter]


def known_inputs(table: PriorsTable | None, columns: Iterable[str] = ()) -> list[str]:
    """The names whose value of information may be asked for: the table's inputs, then `columns`, each once.

    An input that a scenario has fixed still counts. Learning it is worth nothing in that scenario.
    """
    of_table = [] if table is None else [*table.input_names, *sorted(table.stated_inputs)]
    return list(dict.fromkeys([*of_table, *columns]))


def check_information(
    settings: Settings, table: PriorsTable | None, columns: Iterable[str], place: Place, problems: Problems
) -> None:
    """Add to `problems` every fault in `[information]` that can be found before any draw is made.

    `columns` names the inputs that come from another tool. `table` is None if there are only that tool's draws.
    """
    requested = settings.information
    place = place.under("information")
    if settings.decision is None and requested != Information():
        problems.add(place, "information has a value only for a decision. Add [decision], or remove [information].")
    if table is not None and 0 in requested.thresholds:
        problems.add(place.under("thresholds"), ZERO_THRESHOLD)
    if table is None and any(requested.aversions):
        problems.add(
            place.under("aversions"),
            'inequality aversion needs groups, and these draws have none. Remove aversions, or use model = "draws".',
        )
    if len(requested.thresholds) * len(requested.aversions) > _MOST_JUDGEMENTS:
        problems.add(place, f"thresholds × aversions is over the limit of {_MOST_JUDGEMENTS:,}. List fewer of either.")
    has_costed_study = any(study.costed for study in requested.studies.values())
    if table is None and has_costed_study and requested.people_per_year is None:
        problems.add(
            place,
            "to compare a study's value with its cost, add people_per_year: the number of people that the decision "
            "affects each year (1 if the draws are already population totals).",
        )

    known = known_inputs(table, columns)
    for typed_names in requested.together:
        for typed in typed_names:
            with problems.gathering():
                _require_inputs(typed, known, table, place.under("together"))
    for name, study in requested.studies.items():
        input_place = place.under(f"studies.{name}.input")
        with problems.gathering():
            inputs = _require_inputs(study.input, known, table, input_place)
            if len(inputs) > 1:
                raise refuse(
                    input_place,
                    f'"{study.input}" has {len(inputs)} inputs, but a study measures one. Name the one studied, as in '
                    f'"{inputs[0]}".',
                )


def check_studies(simulation: Simulation, place: Place) -> None:
    """Refuse any study whose likelihood does not allow some draws of its input, such as a probability above 1."""
    problems = Problems()
    for name, study in simulation.settings.information.studies.items():
        for column in matching_inputs(study.input, list(simulation.inputs.columns)):
            is_allowed, rule = _allowed_draws(study, simulation.inputs[column].to_numpy())
            if not is_allowed.all():
                problems.add(
                    place.under(f"information.studies.{name}"),
                    f"this study's likelihood needs an input {rule}, but {(~is_allowed).sum():,} of "
                    f"{len(is_allowed):,} draws of {column} are not. Choose another likelihood or scale, or another "
                    "input.",
                )
    problems.stop_on_errors()


def _allowed_draws(study: Study, draws: Float[np.ndarray, "draw"]) -> tuple[Bool[np.ndarray, "draw"], str]:
    """Which draws of the input the study's likelihood and scale allow, and that rule in words."""
    if study.likelihood == "binomial":
        return (draws >= 0) & (draws <= 1), "from 0 to 1"
    if study.likelihood == "poisson":
        return draws >= 0, "of at least 0"
    if study.scale == "log":
        return draws > 0, "above 0"
    if study.scale == "logit":
        return (draws > 0) & (draws < 1), "above 0 and below 1"
    return np.isfinite(draws), "that is finite"


def _require_inputs(typed: str, known: Sequence[str], table: PriorsTable | None, place: Place) -> list[str]:
    """The inputs that a typed name stands for. If there are none, raise an error that gives the likeliest reason."""
    inputs = matching_inputs(typed, known)
    if inputs:
        return inputs
    if table is not None:
        _refuse_formula_or_constant(typed, known, table, place)
    elif not known:
        raise refuse(
            place, f'"{typed}" is not an input, since no parameters were given. Give the draws of the parameters too.'
        )
    is_list_with_commas = all(matching_inputs(part, known) for part in typed.split(","))
    remedy = 'Put ";" between names.' if is_list_with_commas else nearest(typed, known)
    raise refuse(place, f'"{typed}" is not an input. {remedy}')


def _refuse_formula_or_constant(typed: str, known: Sequence[str], table: PriorsTable, place: Place) -> None:
    """Raise an error if the name is a parameter that is a formula of inputs, or that is not uncertain."""
    parameter, _ = _parameter_and_labels(typed)
    rows = table.entries.get(parameter)
    if not rows:
        return
    upstream = [entry.name for row in rows if row.formula for entry in table.upstream(row)]
    upstream_inputs = [name for name in dict.fromkeys(upstream) if name in known]
    if upstream_inputs:
        listed = ", ".join(upstream_inputs)
        raise refuse(place, f'"{typed}" is a formula, not an input. Name the inputs that it depends on: {listed}.')
    if not any(row.name in known for row in rows):
        raise refuse(place, f'"{typed}" is not uncertain. Give it a distribution, or leave it out here.')


def _parameter_and_labels(name: str) -> tuple[str, tuple[str, ...]]:
    """Split a name, ignoring case, spacing and quotes: "Uptake[ Poor, 'new']" gives ("uptake", ("poor", "new"))."""
    parameter, _, in_brackets = fold(name).partition("[")
    typed_labels = in_brackets.removesuffix("]").split(",")
    labels = tuple(label.strip(" \"'") for label in typed_labels if label)
    return parameter.strip(), labels
