"""Where the table, at one set of values, gives a model what it cannot take."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from equicea._core.labels import CYCLE, STATE, Slice
from equicea.parameters.declaration import AT_MOST_ONE, WHOLE_SHARE, Range
from equicea.parameters.entries import Entry
from equicea.parameters.program import SCHEDULE, padded
from equicea.parameters.table import PriorsTable
from equicea.parameters.timeline import STAYING, TRANSITION, Schedule, Slot


class Fault(NamedTuple):
    entries: tuple[Entry, ...]  # several where their sum is at fault
    name: str
    value: float
    valid: Range
    clocks: tuple[int, int] = (1, 1)  # the cycle and the time in state
    when: str = ""  # those in words, where they matter

    @property
    def rule(self) -> str:
        return str(self.valid) if np.isfinite(self.value) else "a finite number"


def faults(table: PriorsTable, arrays: Mapping[str, Any]) -> list[Fault]:
    """The first fault of each entry. One that only passes on another's fault is left out."""
    found: dict[tuple[Entry, ...], Fault] = {}
    for fault in (*_out_of_range(table, arrays), *(_in_a_cohort(table, arrays) if SCHEDULE in arrays else ())):
        found.setdefault(fault.entries, fault)
    since = {entries[0]: fault.clocks[0] for entries, fault in found.items() if len(entries) == 1}

    def passed_on(fault: Fault) -> bool:
        parts = fault.entries if len(fault.entries) > 1 else ()
        causes = (*parts, *(cause for entry in fault.entries for cause in table.upstream(entry)))
        return any(since[cause] <= fault.clocks[0] for cause in causes if cause in since)

    return sorted((fault for fault in found.values() if not passed_on(fault)), key=lambda fault: fault.clocks[0])


def _out_of_range(table: PriorsTable, arrays: Mapping[str, Any]) -> Iterator[Fault]:
    labels = table.labels
    for name, parameter in table.declared.items():
        if name not in arrays or CYCLE in parameter.axes:
            continue
        array, owner = np.broadcast_arrays(padded(arrays[name], labels.shape), table.owner[name])
        wrong = ~parameter.valid.holds(array)
        for at in np.unique(owner[wrong]):
            cell = tuple(np.argwhere(wrong & (owner == at))[0])
            named = labels.name_cell(name, cell, array.shape)
            yield Fault((table.entries[name][at],), named, float(array[cell]), parameter.valid)


def _in_a_cohort(table: PriorsTable, arrays: Mapping[str, Any]) -> Iterator[Fault]:
    labels, states = table.labels, range(len(table.labels.states))
    total = padded(arrays["start"], labels.shape).sum(STATE)[:, :, 0, 0]
    if "start" in table.entries and (wrong := np.argwhere(~WHOLE_SHARE.holds(total))).size:
        where = _where(wrong[0], total.shape)
        entries = _rows(table, [Slot("start", state) for state in states], wrong[0])
        name = f"the sum of the starting shares{_for(table, where)}{_listed(entries)}"
        if not entries[0].default:  # the cohort's review names a row that is missing
            yield Fault(entries, name, float(total[tuple(wrong[0])]), WHOLE_SHARE)
    schedule: Schedule = arrays[SCHEDULE]
    seen = set()
    for cycles, slots in schedule.in_blocks():
        for slot, array in slots.items():
            leaving = slot.parameter == STAYING
            array, valid = (1 - array, AT_MOST_ONE) if leaving else (array, table.declared[slot.parameter].valid)
            if slot in seen or (holds := valid.holds(array)).all():
                continue
            seen.add(slot)
            cycle, time, *cell = np.argwhere(~holds.transpose(3, 2, 0, 1))[0].tolist()
            clocks, where = (max(int(cycles[cycle]), time + 1 - slot.reach), time + 1), _where(cell, array.shape)
            when = f" in cycle {clocks[0]}" + f", at time_in_state {clocks[1]}" * (array.shape[2] > 1)
            if leaving:
                entries = _rows(table, [m for m in schedule.timeline.of(TRANSITION) if m.state == slot.state], cell)
                name = f'the sum of the probabilities of leaving "{labels.states[slot.state or 0]}"'
                name += _for(table, where) + _listed(entries)
            else:
                entries = _rows(table, [slot], cell)
                name = labels.name(slot.parameter, (*where, None, slot.state, slot.to))
            yield Fault(entries, name, float(array[cell[0], cell[1], time, cycle]), valid, clocks, when)


def _where(cell: Any, shape: tuple[int, ...]) -> Slice:
    return tuple(int(at) if n > 1 else None for at, n in zip(cell, shape, strict=False))


def _rows(table: PriorsTable, slots: list[Slot], cell: Any) -> tuple[Entry, ...]:
    """Those that give these slots for one policy and group, without defaults unless there is nothing else."""
    name = slots[0].parameter
    owner = np.broadcast_to(table.owner[name], table.labels.shape)[cell[0], cell[1], 0]
    entries = tuple(dict.fromkeys(table.entries[name][owner[slot.state or 0, slot.to or 0]] for slot in slots))
    return tuple(entry for entry in entries if not entry.default) or entries


def _for(table: PriorsTable, where: Slice) -> str:
    named = [f'"{names[at]}"' for names, at in zip(table.labels.axes, where, strict=False) if at is not None]
    return f" for {' and '.join(named)}" if named else ""


def _listed(entries: tuple[Entry, ...]) -> str:
    return f" ({'; '.join(e.name + (f' in row {e.row.place.row}' if e.row.place.row else '') for e in entries)})"
