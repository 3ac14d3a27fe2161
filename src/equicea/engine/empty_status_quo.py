"""The status quo of a package whose table lists the interventions, with no `policies` in the analysis file.

Such a table usually says what each intervention adds, and nothing of the status quo. That is then empty: its totals are
0, even where a formula holds a fixed cost or would divide 0 by 0. But a total for which the table does give the status
quo its inputs is worked out as under any other policy.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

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


@dataclass(frozen=True)
class _StatusQuo:
    """What the table says of the status quo. The sets hold names of parameters."""

    label: str
    rows: Mapping[str, list[Entry]]
    totals: set[str]  # the model's levels, and those of the analysis file's outcomes and payments
    lacking: set[str]  # the user's inputs that only the interventions have
    as_listed: Mapping[str, np.ndarray]  # each parameter's base value if only the lacking inputs are set to 0

    @property
    def undefined(self) -> set[str]:
        """Such as a cost per case, where there are no cases."""
        return {name for name, value in self.as_listed.items() if not np.isfinite(value).all()}

    @property
    def stated(self) -> set[str]:
        """Those with a row that names the status quo."""
        return {name for name, own in self.rows.items() if any(entry.where[POLICY] == 0 for entry in own)}

    def varies(self, name: str) -> bool:
        return any(entry.names_policy for entry in self.rows[name])

    def inputs_of(self, name: str) -> set[str]:
        """A parameter and all that it rests on. A payment's count and amount stand together."""
        queue = [name]
        if name.startswith("payments."):
            payment = name.rpartition(".")[0]
            queue = [f"{payment}.count", f"{payment}.amount"]
        found = set()
        for current in queue:
            if current in self.rows and current not in found:
                found.add(current)
                for entry in _for_status_quo(self.rows[current]):
                    queue += names_in(entry.formula) if entry.formula else ()
        return found


def empty_status_quo(entries: Sequence[Entry], model: Model, labels: Labels, problems: Problems) -> list[Entry]:
    """Entries that give 0 to the first policy, for each parameter that needs it."""
    rows = by_parameter(entries)
    declared = {parameter.name: parameter for parameter in model.parameters}
    layer = 1 + max(entry.layer for entry in entries)  # above every row and change, so that the zeros win

    def zeros(names: Iterable[str]) -> list[Entry]:
        return [_zero(name, labels, layer) for name in sorted(names)]

    lacking = {name for name in rows.keys() - declared.keys() if not _for_status_quo(rows[name])}
    if model.name != formulas.MODEL.name:
        return zeros(lacking)

    totals = {name for name in rows if name in declared and _is_total(declared[name])}
    as_listed = _status_quo_values([*entries, *zeros(lacking)], labels, declared)
    status_quo = _StatusQuo(labels.policies[0], rows, totals, lacking, as_listed)
    given = _given_inputs(rows, labels)
    described = _described_totals(status_quo, given)
    emptied = totals - described - status_quo.stated

    for total in sorted(emptied - status_quo.undefined):
        _review_emptied(total, status_quo, problems)
    if "public_cost" in described - status_quo.stated:
        _review_fixed_cost(status_quo, given, problems)
    return zeros(lacking | emptied | (status_quo.undefined - status_quo.stated))


def _described_totals(status_quo: _StatusQuo, given_inputs: set[str]) -> set[str]:
    """The totals whose value under the status quo follows from the table."""
    given = set(given_inputs)

    def is_described(total: str) -> bool:
        inputs = status_quo.inputs_of(total)
        if inputs & status_quo.lacking:
            return any(status_quo.as_listed[name].any() for name in inputs & given)
        is_harm = total.startswith(_HARMS) and status_quo.as_listed[total].sum() > 0
        return is_harm or bool(inputs & given)

    # What one described total rests on is given to the status quo too, and so may describe another total.
    candidates = status_quo.totals - status_quo.undefined
    described: set[str] = set()
    while more := set(filter(is_described, candidates - described)):
        described |= more
        inputs = set().union(*map(status_quo.inputs_of, more)) - status_quo.lacking
        given |= {name for name in inputs if name in status_quo.totals or status_quo.varies(name)}
    return described | (given & status_quo.totals)


def _is_total(parameter: Parameter) -> bool:
    return parameter.absent_without_rows or parameter.name.startswith(("outcomes.", "payments."))


def _for_status_quo(own: Iterable[Entry]) -> list[Entry]:
    return [entry for entry in own if entry.where[POLICY] in (None, 0)]


def _given_inputs(rows: Mapping[str, list[Entry]], labels: Labels) -> set[str]:
    """The parameters with a row that names the status quo, or with one that holds for no other policy."""
    interventions = set(range(1, len(labels.policies)))
    given = set()
    for name, own in rows.items():
        named = {entry.where[POLICY] for entry in own}
        if 0 in named or (None in named and interventions <= named):
            given.add(name)
    return given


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


def _review_emptied(total: str, status_quo: _StatusQuo, problems: Problems) -> None:
    """Warns where a total is set to 0, though the table could be meant to give the status quo more."""
    inputs = status_quo.inputs_of(total)
    has_own_inputs = any(status_quo.varies(name) for name in inputs - status_quo.lacking)
    could_be_listed = not status_quo.lacking
    if not status_quo.as_listed[total].any() or not (has_own_inputs or could_be_listed):
        return
    to_count = "list the policies in the analysis file"
    if lacking := sorted(inputs & status_quo.lacking):
        to_count = f"add rows for {some_of(lacking)} under that policy"
    to_confirm = "give it a row with the value 0 under that policy"
    if not total.isidentifier():
        to_confirm = "move its formula to a row of the table, and add a row for that with the value 0 under that policy"
    problems.warn(
        status_quo.rows[total][0].row.place,
        f'the analysis lists no policies, so {total} is taken as 0 under the status quo, "{status_quo.label}", though '
        f"the rows give it {_largest(status_quo.as_listed[total])}. To count that, {to_count}. To confirm 0, "
        f"{to_confirm}.",
    )


def _review_fixed_cost(status_quo: _StatusQuo, given: set[str], problems: Problems) -> None:
    """Warns where the status quo is given only zeros, and still has a cost: that may be each intervention's own."""
    own_inputs = status_quo.inputs_of("public_cost") & given
    cost = status_quo.as_listed["public_cost"]
    if cost.any() and own_inputs and not any(status_quo.as_listed[name].any() for name in own_inputs):
        problems.warn(
            status_quo.rows["public_cost"][0].row.place,
            f'public_cost is {_largest(cost)} under the status quo, "{status_quo.label}", so that much is not counted '
            "against any intervention. If it is a fixed cost of each, give public_cost a row with the value 0 under "
            "that policy. If not, list the policies in the analysis file.",
        )


def _largest(amounts: np.ndarray) -> str:
    return f"{amounts.flat[np.abs(amounts).argmax()]:,.6g}"
