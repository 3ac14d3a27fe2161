"""The status quo of a package whose table lists the interventions, with no `policies` in the analysis file.

Such a table usually says what each intervention adds, and nothing of the status quo. That is then empty: its totals are
0, even where a formula holds a fixed cost or would divide 0 by 0. But a total for which the table does give the status
quo its inputs is worked out as under any other policy.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from equicea._core.errors import Place, Problems, some_of
from equicea._core.labels import GROUP, POLICY, Labels
from equicea.models import formulas
from equicea.models.model import Model
from equicea.parameters.declaration import Parameter
from equicea.parameters.entries import Entry, by_parameter
from equicea.parameters.formulas import names_in
from equicea.parameters.rows import Row
from equicea.parameters.table import resolve
from equicea.parameters.validity import arrays_at

_PLACE = Place(key="the empty status quo")
_HARMS = ("deaths", "private_cost", "payments.")  # an intervention lessens these, so the status quo has some


def empty_status_quo(entries: Sequence[Entry], model: Model, labels: Labels, problems: Problems) -> list[Entry]:
    """Entries that give 0 to the first policy, for each parameter that needs it."""
    rows = by_parameter(entries)
    declared = {parameter.name: parameter for parameter in model.parameters}
    layer = 1 + max(entry.layer for entry in entries)

    def zeros(names: Iterable[str]) -> list[Entry]:
        return [_zero(name, labels, layer) for name in sorted(names)]

    # The user's own inputs that only the interventions have.
    lacking = {name for name in rows.keys() - declared.keys() if not _for_status_quo(rows[name])}
    if model.name != formulas.MODEL.name:
        return zeros(lacking)

    as_listed = _status_quo_values([*entries, *zeros(lacking)], labels, declared)
    undefined = {name for name, value in as_listed.items() if not np.isfinite(value).all()}
    totals = {name for name in rows if name in declared and _is_total(declared[name])}
    reads = {name: _inputs_of(name, rows) for name in rows}
    given = _given_to_status_quo(rows, labels)

    def is_described(total: str) -> bool:
        """Whether the table says what this total is under the status quo."""
        if total in undefined:
            return False
        if reads[total] & lacking:
            return any(as_listed[name].any() for name in reads[total] & given)
        is_harm = total.startswith(_HARMS) and as_listed[total].sum() > 0
        return is_harm or bool(reads[total] & given)

    # What one described total rests on is given to the status quo, and may describe another total.
    described: set[str] = set()
    while more := {total for total in totals - described if is_described(total)}:
        described |= more
        given |= {name for total in more for name in reads[total] if name in totals or _varies(rows[name])} - lacking
    described |= given & totals

    stated = {name for name, own in rows.items() if any(entry.where[POLICY] == 0 for entry in own)}
    emptied = totals - described - stated
    for total in sorted(emptied - undefined):
        has_inputs = any(_varies(rows[name]) for name in reads[total] - lacking)
        if as_listed[total].any() and (has_inputs or not lacking):
            _warn_of_emptied(rows[total][0], as_listed[total], reads[total] & lacking, labels, problems)
    return zeros(lacking | emptied | (undefined - stated))


def _is_total(parameter: Parameter) -> bool:
    return parameter.absent_without_rows or parameter.name.startswith(("outcomes.", "payments."))


def _for_status_quo(own: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in own if entry.where[POLICY] in (None, 0)]


def _varies(own: Iterable[Entry]) -> bool:
    return any(entry.names_policy for entry in own)


def _given_to_status_quo(rows: Mapping[str, list[Entry]], labels: Labels) -> set[str]:
    """The parameters with a row that names the status quo, or with one that holds for no other policy."""
    interventions = set(range(1, len(labels.policies)))
    given = set()
    for name, own in rows.items():
        named = {entry.where[POLICY] for entry in own}
        if 0 in named or (None in named and interventions <= named):
            given.add(name)
    return given


def _inputs_of(name: str, rows: Mapping[str, list[Entry]]) -> set[str]:
    """A parameter and all that it rests on under the status quo. A payment's count and amount stand together."""
    queue = [name]
    if name.startswith("payments."):
        payment = name.rpartition(".")[0]
        queue = [f"{payment}.count", f"{payment}.amount"]
    found = set()
    for current in queue:
        if current in rows and current not in found:
            found.add(current)
            for entry in _for_status_quo(rows[current]):
                queue += names_in(entry.formula) if entry.formula else ()
    return found


def _status_quo_values(
    entries: Sequence[Entry], labels: Labels, declared: Mapping[str, Parameter]
) -> dict[str, np.ndarray]:
    """Each parameter at base values, if nothing more is set to 0. Formulas are NaN if the table has a fault."""
    values = {entry.parameter: np.array(0.0) for entry in entries}
    values |= {entry.parameter: np.array(np.nan) for entry in _for_status_quo(entries) if entry.formula}
    fixed = [replace(entry, row=_without_prior(entry.row)) for entry in entries]
    with Problems().gathering():  # the fault is reported when the table is resolved in earnest
        arrays = arrays_at(resolve(fixed, labels, declared, _PLACE, Problems()))
        values |= {name: array[0] for name, array in arrays.items() if name in values}
    return values


def _without_prior(row: Row) -> Row:
    return Row(row.place, row.parameter, value=row.value, formula=row.formula)


def _zero(name: str, labels: Labels, layer: int) -> Entry:
    where = (0, *labels.whole[GROUP:])
    full_name = labels.name(name, where)
    row = Row(_PLACE, name, policy=labels.policies[0], value=0.0)
    return Entry(row, where, full_name, full_name, (layer, 1), default=True)


def _warn_of_emptied(
    total: Entry, as_listed: np.ndarray, lacking: Collection[str], labels: Labels, problems: Problems
) -> None:
    status_quo = labels.policies[0]
    if lacking:
        to_count = f'add rows for {some_of(sorted(lacking))} under "{status_quo}", and list the policies'
    else:
        to_count = "list the policies"
    to_confirm = "give it a row with the value 0 under that policy"
    if not total.parameter.isidentifier():
        to_confirm = "let its formula read a row, and give that a row with the value 0 under that policy"
    problems.warn(
        total.row.place,
        f'the analysis lists no policies, so {total.parameter} is taken as 0 under the status quo, "{status_quo}", '
        f"though the rows give it {as_listed.flat[np.abs(as_listed).argmax()]:,.6g}. To count that, {to_count} in the "
        f"analysis file. To confirm 0, {to_confirm}.",
    )
