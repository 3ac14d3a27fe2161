"""Finds the values that a model cannot take, such as a negative count or probabilities that add up to more than 1.

The table is checked at one set of values. `out_of_range.py` chooses those values, and words the messages.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from equicea._core.arrays import Cells
from equicea._core.labels import AXES, CONDITION, CYCLE, STATE, Slice
from equicea._core.rounding import ROUNDING
from equicea.parameters.declaration import AT_MOST_ONE, WHOLE_SHARE, Range
from equicea.parameters.entries import Entry, is_stratum_share
from equicea.parameters.program import SCHEDULE, padded
from equicea.parameters.schedule import Schedule
from equicea.parameters.slots import STAYING, STRATUM_SHARE, SURVIVAL, TRANSITION, Slot
from equicea.parameters.table import PriorsTable

_MOST_ROWS_LISTED = 12


class Fault(NamedTuple):
    """A value outside its valid range, and the entries that give it."""

    entries: tuple[Entry, ...]  # several where their sum is at fault
    name: str
    value: float
    valid: Range
    clocks: tuple[int, int] = (1, 1)  # the cycle and the time in state
    when: str = ""  # those in words, where they matter

    @property
    def cycle(self) -> int:
        return self.clocks[0]

    @property
    def rule(self) -> str:
        """What the value must be, in words."""
        return str(self.valid) if np.isfinite(self.value) else "a finite number"


def faults(table: PriorsTable, arrays: Mapping[str, Cells]) -> list[Fault]:
    """The first fault of each entry, in order of cycle. One that only follows from another's fault is left out."""
    every_fault = list(_out_of_range(table, arrays))
    every_fault += _in_stratum_shares(table, arrays)
    if SCHEDULE in arrays:
        every_fault += _in_starting_shares(table, arrays["start"])
        every_fault += _in_cycles(table, arrays[SCHEDULE])
        every_fault += _in_survival_curves(table, arrays[SCHEDULE])
    first_faults: dict[tuple[Entry, ...], Fault] = {}
    for fault in every_fault:
        first_faults.setdefault(fault.entries, fault)
    faulty_since = {entries[0]: fault.cycle for entries, fault in first_faults.items() if len(entries) == 1}

    def follows_from_another(fault: Fault) -> bool:
        causes = [cause for entry in fault.entries for cause in table.upstream(entry)]
        if len(fault.entries) > 1:  # a sum may be wrong because one of its terms is
            causes += fault.entries
        return any(faulty_since[cause] <= fault.cycle for cause in causes if cause in faulty_since)

    original = [fault for fault in first_faults.values() if not follows_from_another(fault)]
    original.sort(key=lambda fault: fault.cycle)
    if original and table.program.reads_occupancy:  # after a fault the occupancy is wrong, and so is all that reads it
        return [fault for fault in original if fault.cycle == original[0].cycle]
    return original


def _out_of_range(table: PriorsTable, arrays: Mapping[str, Cells]) -> Iterator[Fault]:
    """For the parameters that cannot change by cycle, a fault for each entry that gives a value out of range."""
    labels = table.labels
    for name, parameter in table.declared.items():
        if name not in arrays or CYCLE in parameter.axes:
            continue
        # `owner` says which of the parameter's entries gives each cell. A declared parameter has one for every cell.
        array, entry_of_cell = np.broadcast_arrays(padded(arrays[name], labels.shape), table.owner[name])
        is_invalid = ~parameter.valid.holds(array)
        for position in np.unique(entry_of_cell[is_invalid]):
            first_cell = tuple(np.argwhere(is_invalid & (entry_of_cell == position))[0])
            cell_name = labels.name_cell(name, first_cell, array.shape)
            yield Fault((table.entries[name][position],), cell_name, float(array[first_cell]), parameter.valid)


def _in_stratum_shares(table: PriorsTable, arrays: Mapping[str, Cells]) -> Iterator[Fault]:
    """A fault if the strata's shares do not add up to 1 in some group."""
    labels = table.labels
    if STRATUM_SHARE not in arrays or not is_stratum_share(STRATUM_SHARE, labels):
        return
    shares = arrays[STRATUM_SHARE]
    if shares.ndim > len(AXES) or table.uncovered(STRATUM_SHARE).any():
        return  # it varies by state, or a row is missing: these have errors of their own
    strata = len(labels.conditions)
    total = np.broadcast_to(shares, (*shares.shape[:CONDITION], strata)).sum(CONDITION)
    for cell in np.argwhere(~WHOLE_SHARE.holds(total)).tolist():
        entry_by_stratum = np.broadcast_to(table.owner[STRATUM_SHARE], labels.shape)[tuple(cell)]
        entries = tuple(table.entries[STRATUM_SHARE][position] for position in np.unique(entry_by_stratum))
        whose = _for_labels(table, _slice_of(cell, total.shape))
        name = f"the sum of the shares of the {strata} strata{whose}{_list_rows(entries)}"
        yield Fault(entries, name, float(total[tuple(cell)]), WHOLE_SHARE)


def _in_starting_shares(table: PriorsTable, start: Cells) -> Iterator[Fault]:
    """A fault if a cohort's starting shares do not add up to 1 over the states."""
    labels = table.labels
    total = padded(start, labels.shape).sum(STATE)[..., 0]
    invalid_cells = np.argwhere(~WHOLE_SHARE.holds(total))
    if "start" not in table.entries or not invalid_cells.size:
        return
    cell = invalid_cells[0].tolist()
    entries = _entries_giving(table, [Slot("start", state) for state in range(len(labels.states))], cell)
    if entries[0].default:  # the cohort's review names a row that is missing
        return
    whose = _for_labels(table, _slice_of(cell, total.shape))
    name = f"the sum of the starting shares{whose}{_list_rows(entries)}"
    yield Fault(entries, name, float(total[tuple(cell)]), WHOLE_SHARE)


def _in_cycles(table: PriorsTable, schedule: Schedule) -> Iterator[Fault]:
    """The earliest fault of each of a cohort's transition probabilities and rewards."""
    faulty_slots = set()
    for cycles, slots in schedule.in_blocks():
        for slot, array in slots.items():
            if slot not in faulty_slots and (fault := _earliest_in_slot(table, schedule, slot, array, cycles)):
                faulty_slots.add(slot)
                yield fault


def _in_survival_curves(table: PriorsTable, schedule: Schedule) -> Iterator[Fault]:
    """The first cycle in which each curve of a partitioned survival model rises."""
    latest: dict[Slot, Cells] = dict.fromkeys(schedule.timeline.of(SURVIVAL), 1.0)
    for cycles, slots in schedule.in_blocks() if latest else ():
        for slot in list(latest):
            curve = slots[slot][..., 0, :]
            previous = np.concatenate([np.broadcast_to(latest[slot], curve[..., :1].shape), curve[..., :-1]], -1)
            latest[slot] = curve[..., -1:]
            rises = np.argwhere(np.moveaxis(curve > previous + ROUNDING, -1, 0))
            if rises.size:
                del latest[slot]
                at_cycle, *cell = rises[0].tolist()
                cycle, position = int(cycles[at_cycle]), (*cell, at_cycle)
                name = table.labels.name(SURVIVAL, (*_slice_of(cell, curve.shape), slot.state, None))
                valid = Range(high=float(previous[position]))
                when = f" in cycle {cycle}, where the curve rises"
                yield Fault(_entries_giving(table, [slot], cell), name, float(curve[position]), valid, (cycle, 1), when)


def _earliest_in_slot(
    table: PriorsTable,
    schedule: Schedule,
    slot: Slot,
    array: Float[np.ndarray, "policy group stratum time cycle"],
    cycles: Float[np.ndarray, " cycle"],
) -> Fault | None:
    """The first value out of range in one transition probability or reward (a slot), over these cycles; or None."""
    labels = table.labels
    is_sum_of_moves = slot.parameter == STAYING
    if is_sum_of_moves:
        array, valid = 1 - array, AT_MOST_ONE  # the probability of leaving
    else:
        valid = table.declared[slot.parameter].valid
    is_valid = valid.holds(array)
    if is_valid.all():
        return None

    at_cycle, at_time, *cell = np.argwhere(~is_valid.transpose(4, 3, 0, 1, 2))[0].tolist()
    time_in_state = at_time + 1
    cycle = max(int(cycles[at_cycle]), time_in_state - slot.reach)  # nobody can have stayed so long any earlier
    when = f" in cycle {cycle}"
    if array.shape[3] > 1:
        when += f", at time_in_state {time_in_state}"

    where = _slice_of(cell, array.shape)
    if is_sum_of_moves:
        moves_out = [move for move in schedule.timeline.of(TRANSITION) if move.state == slot.state]
        entries = _entries_giving(table, moves_out, cell)
        name = f'the sum of the probabilities of leaving "{labels.states[slot.state or 0]}"'
        name += _for_labels(table, where) + _list_rows(entries)
    else:
        entries = _entries_giving(table, [slot], cell)
        name = labels.name(slot.parameter, (*where, slot.state, slot.to))
    value = float(array[(*cell, at_time, at_cycle)])
    return Fault(entries, name, value, valid, (cycle, time_in_state), when)


def _slice_of(cell: Sequence[int], shape: Sequence[int]) -> Slice:
    """The cell as a slice, which takes the whole of each axis along which the array does not vary."""
    return tuple(int(position) if length > 1 else None for position, length in zip(cell, shape, strict=False))


def _entries_giving(table: PriorsTable, slots: Sequence[Slot], cell: Sequence[int]) -> tuple[Entry, ...]:
    """The entries that give these slots for one policy, group and stratum. Defaults count only if nothing else does."""
    name = slots[0].parameter
    entry_by_states = np.broadcast_to(table.owner[name], table.labels.shape)[tuple(cell)]
    positions = dict.fromkeys(entry_by_states[slot.state or 0, slot.to or 0] for slot in slots)
    entries = tuple(table.entries[name][position] for position in positions)
    return tuple(entry for entry in entries if not entry.default) or entries


def _for_labels(table: PriorsTable, where: Slice) -> str:
    """Such as ` for "vaccine" and "poor"`; empty if the slice names no label."""
    by_axis = zip(table.labels.axes, where, strict=False)
    quoted = [f'"{labels[position]}"' for labels, position in by_axis if position is not None]
    return f" for {' and '.join(quoted)}" if quoted else ""


def _list_rows(entries: Sequence[Entry]) -> str:
    """Such as ` (start[well] in row 4; start[sick] in row 5)`."""
    named = [f"{entry.name} in row {entry.row.place.row}" if entry.row.place.row else entry.name for entry in entries]
    if len(named) > _MOST_ROWS_LISTED:
        named[_MOST_ROWS_LISTED:] = [f"{len(named) - _MOST_ROWS_LISTED:,} more"]
    return f" ({'; '.join(named)})"
