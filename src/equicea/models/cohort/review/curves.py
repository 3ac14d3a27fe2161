"""Checks of a partitioned survival model: its curves, and rows that ask for what curves cannot tell."""

import numpy as np

from equicea._core.errors import Place, Problems
from equicea._core.labels import CYCLE, DIMENSIONS, STATE, TIME_IN_STATE, TO
from equicea.models.cohort.base_case import BaseCase
from equicea.models.cohort.chain import Reward
from equicea.parameters.formulas import Chain, Name, Number, parts_of
from equicea.parameters.partitions import cut_curves, stated_curves
from equicea.parameters.program import evaluate, padded
from equicea.parameters.row_checks import first_cell
from equicea.parameters.slots import START, SURVIVAL

_NEGLIGIBLE_SHARE = 1e-9
_USE_A_COHORT = 'use model = "cohort"'


def check_rows(cohort: BaseCase, place: Place, problems: Problems) -> None:
    """Every living state needs a curve, and nothing may depend on the path that people took."""
    labels = cohort.labels
    has_no_row = ~cohort.is_typed(SURVIVAL)[..., :1] & ~cohort.is_dead[:, None]
    if has_no_row.any():
        is_alike = [axis for axis in range(STATE) if (has_no_row.all(axis) == has_no_row.any(axis)).all()]
        missing = first_cell(SURVIVAL, has_no_row.any(tuple(is_alike), keepdims=True), labels)
        meaning = cohort.table.declared[SURVIVAL].meaning
        problems.add(place, f"no row gives {missing}. Add one, with a formula of cycle for {meaning}.")
    for entry in cohort.rows(SURVIVAL):
        if entry.where[STATE] in labels.dead:
            remedy = f'Overall survival belongs to the last living state, so write "{labels.states[-2]}" here.'
            problems.add(entry.row.place.at("state"), f"the dead have no curve. {remedy}")
    for entry in cohort.rows(START):
        if entry.layer > 0:
            problems.add(entry.row.place, f"everyone starts in the first state. To change that, {_USE_A_COHORT}.")

    every_entry = [entry for entries in cohort.table.entries.values() for entry in entries]
    for clock, entry in cohort.table.clocks_in(every_entry):
        if clock == DIMENSIONS[TIME_IN_STATE]:
            message = "a partitioned survival model does not know how long people have been in a state."
            problems.add(entry.row.place.at("formula"), f"{message} Write cycle for {clock}, or {_USE_A_COHORT}.")


def refuse_unknown_moves(cohort: BaseCase, reward: Reward, problems: Problems) -> None:
    """The curves tell how many die in a cycle, but neither from which state, nor how many make any other move."""
    labels = cohort.labels
    dead = len(labels.states) - 1
    for entry in cohort.rows(f"move_{reward.name}"):
        state, to = entry.where[STATE:]
        with np.errstate(all="ignore"):
            amount = evaluate(entry.formula, cohort.arrays, labels.shape) if entry.formula else np.zeros(())
        differs_by_state = padded(amount, labels.shape).shape[STATE] > 1
        is_any_death = to == dead and state is None and not differs_by_state
        is_the_only_move = dead == 1 and state != dead and to != 0  # with one living state it is known in full
        if is_any_death or is_the_only_move:
            continue
        problems.add(
            entry.row.place.at(DIMENSIONS[STATE if to == dead else TO]),
            f"{entry.name} needs a move that a partitioned survival model cannot know. It knows only the deaths, from "
            f'no particular state. Give one amount with "{labels.states[dead]}" under to and the state blank; or give '
            f"an amount per year as state_{reward.name}; or {_USE_A_COHORT}.",
        )


def warn_of_crossing_curves(cohort: BaseCase, problems: Problems) -> None:
    """Warns once for each row whose curve is cut down to a later one, at the first cycle where that happens."""
    labels = cohort.labels
    warned = set()
    for cycles, slots in cohort.schedule.in_blocks():
        stated = stated_curves(slots, cohort.timeline, np)
        for state, (curve, cut) in enumerate(zip(stated, cut_curves(stated, np), strict=True)):
            curve, cut = (np.broadcast_to(x, (*labels.shape[:3], 1, len(cycles)))[..., 0, :] for x in (curve, cut))
            is_cut = curve - cut > _NEGLIGIBLE_SHARE
            for who in map(tuple, np.argwhere(is_cut.any(-1))):
                entry = cohort.row_at(SURVIVAL, who, state)
                if entry in warned:
                    continue
                warned.add(entry)
                first = int(np.argmax(is_cut[who]))
                problems.warn(
                    entry.row.place,
                    f'under "{labels.policies[who[0]]}" the curve of "{labels.states[state]}" lies above that of a '
                    f"later state, first in cycle {cycles[first]:g} ({curve[who][first]:.4g} against "
                    f"{cut[who][first]:.4g}), so it is cut down to it. Each curve counts those in its own state and in "
                    "all earlier ones: check the order of the states, and how the curves are extrapolated.",
                )


def warn_of_flat_curves(cohort: BaseCase, problems: Problems) -> None:
    """A number typed as `survival` is more likely a probability per cycle than a share that never changes."""
    for entry in cohort.rows(SURVIVAL):
        value = cohort.in_full(cohort.arrays[SURVIVAL])[cohort.cells(entry)]
        is_flat = not cohort.table.clocks_in([entry, *cohort.table.upstream(entry)])
        if is_flat and cohort.labels.cycles > 1 and ((value > 0) & (value < 1)).any():
            problems.warn(
                entry.row.place,
                f"{entry.name} does not depend on cycle, so the curve drops in the first cycle and then stays level. "
                "For a probability p of lasting through each cycle, write p^cycle.",
            )


def warn_of_late_curves(cohort: BaseCase, problems: Problems) -> None:
    """`cycle - 1` is right for an age, but in a survival curve it gives everyone one cycle with no risk."""
    previous_cycle = Chain(("-",), (Name(DIMENSIONS[CYCLE]), Number(1)))
    first_cycle = cohort.in_full(cohort.arrays[SURVIVAL])
    curves = cohort.rows(SURVIVAL)
    if not all((first_cycle[cohort.cells(curve)] == 1).all() for curve in curves):
        return
    for entry in (entry for curve in curves for entry in (curve, *cohort.table.upstream(curve))):
        if entry.formula and previous_cycle in parts_of(entry.formula):
            problems.warn(
                entry.row.place.at("formula"),
                "every curve is still 1 at the end of the first cycle, so the curves seem to run one cycle late. "
                "survival is read at the end of a cycle: for its time, write cycle in place of (cycle - 1).",
            )
            return
