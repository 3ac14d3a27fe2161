"""`model = "draws"`: takes costs and effects, by policy and group, from files of another tool's simulation."""

import dataclasses
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd

from equicea._core.errors import Place, Problems, refuse
from equicea._core.labels import GROUP, POLICY, Labels
from equicea.files.read.analysis_file import beside
from equicea.files.read.draws.alignment import read_together
from equicea.files.read.draws.number_table import DrawTable
from equicea.models.levels import Levels
from equicea.models.model import Arrays, ByPolicyAndGroup, Context, Model, OutsideDraws
from equicea.models.people import PEOPLE
from equicea.parameters.declaration import Parameter
from equicea.parameters.table import PriorsTable
from equicea.settings.analysis import Settings

# The level that each key of [files] gives.
_LEVELS = {"costs": "public_cost", "effects": "health", "deaths": "deaths", "private_costs": "private_cost"}
RECIPIENTS = Parameter(
    "recipients", "people in the group to whom the amounts per person apply", None, axes=(GROUP,), required=True,
    summed=(GROUP,),
)  # fmt: skip
_MOST_NAMED = 5


def read_model(settings: Settings, folder: Path, place: Place) -> Model:
    """At the table's values it gives the means of the files. `join_draws` puts each draw in their place."""
    files = settings.files
    if files is None:
        message = 'model = "draws" reads its draws from files. Add a [files] table with amounts, costs and effects.'
        raise refuse(place, message)
    for key in ("conditions", "strata"):
        if getattr(settings, key):
            raise refuse(place.under(key), f"the files have no {key}. Add them up there, and remove this key.")
    paths = {role: beside(folder, typed) for role in (*_LEVELS, "parameters") if (typed := getattr(files, role))}
    tables, problems = read_together(paths, settings.reading, [*settings.policies, *settings.groups])
    per_person, warnings = files.amounts == "per person", problems.warnings
    drawn = {
        level: _by_policy_and_group(tables[role], settings.labels, per_person, problems)
        for role, level in _LEVELS.items()
        if role in tables
    }
    problems.stop_on_errors()
    inputs = tables["parameters"].numbers if "parameters" in tables else tables["costs"].numbers.iloc[:, :0]
    means = {name: level.mean(0) for name, level in drawn.items()}

    def levels(given: Arrays, context: Context) -> ByPolicyAndGroup:
        if not per_person:
            return {name: jnp.asarray(mean) for name, mean in means.items()}
        recipients = context.summed(given[RECIPIENTS.name])
        return {name: recipients * mean for name, mean in means.items()} | {RECIPIENTS.name: recipients}

    def review(table: PriorsTable, context: Context, place: Place, problems: Problems) -> None:
        problems.warnings += warnings
        for name in inputs.columns.intersection(table.input_names):
            message = (
                f'"{name}" is also an input of the priors table, whose draws are independent of this column. '
                "Rename one of them."
            )
            problems.add(tables["parameters"].place, message)

    parameters = (*(dataclasses.replace(p, required=False) for p in PEOPLE), *([RECIPIENTS] if per_person else []))
    outside = OutsideDraws(drawn, inputs, problems.interpretations)
    return Model("draws", parameters, levels, reviews=(review,), files=tuple(paths.values()), outside=outside)


def with_all_draws(settings: Settings, model: Model) -> Settings:
    """Unless the analysis says how many draws it wants, it has one for each row of the files."""
    if model.outside is None or "draws" in settings.model_fields_set:
        return settings
    return settings.model_copy(update={"draws": len(model.outside.inputs)})


def notes_on_draws(settings: Settings, model: Model) -> list[str]:
    """How the files of another tool's draws were read."""
    if model.outside is None or settings.files is None:
        return []
    files, (rows, inputs) = settings.files, model.outside.inputs.shape
    named = {role.replace("_", " "): Path(typed).name for role in _LEVELS if (typed := getattr(files, role))}
    roles = ", ".join(f"{name} has the {role}" for role, name in named.items())
    drawn = f"; {Path(files.parameters).name} has {inputs:,} input{'s' * (inputs != 1)}" if files.parameters else ""
    return [f"{roles}, in {rows:,} draws of amounts {files.amounts}{drawn}."]


def check_draws(outside: OutsideDraws, draws: int, place: Place) -> None:
    if draws > (rows := len(outside.inputs)):
        message = f"{draws:,} draws are asked for, but the files have {rows:,} rows, and each row is one draw."
        raise refuse(place.under("draws"), f"{message} Ask for at most {rows:,}, or leave the number out.")


def join_draws(
    outside: OutsideDraws, levels: dict[str, np.ndarray], inputs: pd.DataFrame
) -> tuple[dict[str, np.ndarray], pd.DataFrame]:
    """The files' first rows, each beside one draw from the priors table."""
    count = len(inputs)
    first_rows = {name: level[:count] for name, level in outside.levels.items()}
    return with_own_draws(outside, levels, first_rows), pd.concat([inputs, outside.inputs[:count]], axis=1)


def with_own_draws(outside: OutsideDraws, levels: Levels, drawn: Levels) -> Levels:
    """The model's levels, with some rows `drawn` from the files in place of the files' means. NumPy or JAX."""
    joined = dict(levels)
    recipients = joined.pop(RECIPIENTS.name, 1.0)
    for name, rows in drawn.items():
        added = joined[name] - recipients * outside.levels[name].mean(0)  # by [payments]; otherwise exactly 0
        joined[name] = recipients * rows + added
    return joined


def _by_policy_and_group(table: DrawTable, labels: Labels, per_person: bool, problems: Problems) -> np.ndarray:
    """Draw × policy × group, from columns headed `policy[group]`."""
    owner = np.full(labels.shape[:2], -1)
    known = len(problems.errors)
    for at, heading in enumerate(table.numbers.columns):
        place = dataclasses.replace(table.place, column=f'"{heading}"')
        with problems.gathering():
            policy, group = _cell(heading, labels, place)
            if group is None and not per_person and len(labels.groups) > 1:
                raise refuse(
                    place,
                    "a total for a policy would count once in every group. Share it out over columns such as "
                    f"{heading}[{labels.groups[0]}].",
                )
            cells = owner[policy, slice(None) if group is None else slice(group, group + 1)]
            if cells.max() >= 0:
                raise refuse(
                    place, f'column "{table.numbers.columns[cells.max()]}" gives this too. Remove one of them.'
                )
            cells[:] = at
    missing = [f"{labels.policies[policy]}[{labels.groups[group]}]" for policy, group in np.argwhere(owner < 0)]
    if missing and len(problems.errors) == known:
        listed = ", ".join(missing[:_MOST_NAMED]) + (", …" if len(missing) > _MOST_NAMED else "")
        remedy = (
            "Add a column for each policy and group. If the columns are differences from the status quo, "
            "give the status quo columns of zeros."
        )
        problems.add(table.place, f"no column is headed {listed}. {remedy}")
    return table.numbers.to_numpy(float)[:, owner]


def _cell(heading: str, labels: Labels, place: Place) -> tuple[int, int | None]:
    """Labels may hold brackets themselves, so each way of cutting the heading is tried."""
    if (whole := labels.find(heading)) and whole[0] == POLICY:
        return whole[1], None
    cuts = [at for at, letter in enumerate(heading) if letter == "[" and heading.endswith("]")]
    for cut in cuts:
        policy, group = labels.find(heading[:cut]), labels.find(heading[cut + 1 : -1])
        if policy and group and (policy[0], group[0]) == (POLICY, GROUP):
            return policy[1], group[1]
    for part in (heading[: cuts[0]], heading[cuts[0] + 1 : -1]) if cuts else ():
        labels.select(part, place)  # names the unknown label
    example = f"{labels.policies[-1]}[{labels.groups[0]}]"
    raise refuse(place, f"this heading is not a policy with its group in square brackets. Write it like {example}.")
