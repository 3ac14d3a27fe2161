"""Resolves the priors table against a model, into a `PriorsTable` that can be evaluated.

That means filling in the model's defaults, deciding which row owns each cell (see `entries.py`), fitting the priors,
and putting the formulas in an order in which they can be evaluated.
"""

import graphlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Float, Int

from equicea._core.errors import Place, Problems, nearest
from equicea._core.labels import AXES, CONDITION, GROUP, STATE, Labels
from equicea.parameters import fitting
from equicea.parameters.cohort_rows import check_overruled_rows, leave_out_dead_states
from equicea.parameters.constant import Constant
from equicea.parameters.declaration import Parameter
from equicea.parameters.entries import UNCOVERED, Entry, by_parameter, entries_at, in_force, is_stratum_share
from equicea.parameters.formulas import names_in, parse
from equicea.parameters.moves import layout_of, with_timeline
from equicea.parameters.prior import Prior
from equicea.parameters.program import Program, Step, cells_read, with_guards
from equicea.parameters.row_checks import check_coverage, check_named_axes, check_values, first_cell
from equicea.parameters.rows import Row
from equicea.parameters.slots import OCCUPANCY, STRATUM_SHARE
from equicea.parameters.supplied import CovarianceSet, RowSet, joint_set_of


@dataclass(frozen=True, eq=False)
class PriorsTable:
    """Which entry owns each cell of each parameter, and the program that computes them all from the values."""

    labels: Labels
    declared: Mapping[str, Parameter]
    entries: Mapping[str, list[Entry]]  # by parameter: those that own at least one cell
    owner: Mapping[str, np.ndarray]  # by parameter: each cell's owner, as a position among its entries
    values: tuple[Entry, ...]  # the entries that hold a number, in the order of the vector of values
    priors: Mapping[int, Prior]  # by position among the values; these are the inputs
    dirichlets: tuple[tuple[int, ...], ...]  # positions among the values
    program: Program
    stated_inputs: frozenset[str]  # every row that names a distribution, even one that a change has replaced

    @cached_property
    def base(self) -> Float[np.ndarray, " value"]:
        """The base values: the number typed in each row that has one, whether fixed or uncertain."""
        return np.array([entry.row.value for entry in self.values], dtype=float)

    @cached_property
    def uncertain(self) -> Int[np.ndarray, " input"]:
        """The positions among the values of the inputs: those that have a prior."""
        return np.array(self.program.uncertain, dtype=int)

    @cached_property
    def input_names(self) -> list[str]:
        """The name of each uncertain input, such as `uptake[poor]`."""
        return [self.values[at].name for at in self.uncertain]

    @cached_property
    def ranges(self) -> Float[np.ndarray, "value 2"]:
        """For each value, its prior's 95% interval or its stated range; NaN where it has neither."""
        ranges = np.full((len(self.values), 2), np.nan)
        for position, entry in enumerate(self.values):
            ends = self.priors[position].interval if position in self.priors else (entry.row.low, entry.row.high)
            ranges[position] = np.array(ends, dtype=float)  # None becomes NaN
        return ranges

    @cached_property
    def share_sets(self) -> tuple[tuple[int, ...], ...]:
        """The positions of each set of values that must keep its total when one of them is varied.

        These are the Dirichlet priors, and any of the model's shares whose typed values add up to 1.
        """
        share_axes = {name: GROUP for name, parameter in self.declared.items() if parameter.normalised}
        if self.labels.states:
            share_axes["start"] = STATE
        if is_stratum_share(STRATUM_SHARE, self.labels):
            share_axes[STRATUM_SHARE] = CONDITION
        in_a_dirichlet = {at for members in self.dirichlets for at in members}
        shares = []
        for at, entry in enumerate(self.values):
            is_one_share = share_axes.get(entry.parameter) == entry.share_axis and entry.where != entry.share_set
            if is_one_share and at not in in_a_dirichlet:
                shares.append((at, entry))
        complete_sets = []
        for members in _by_total(shares):
            adds_up_to_one = abs(self.base[members].sum() - 1) < 1e-6
            if len(members) > 1 and adds_up_to_one:
                complete_sets.append(tuple(members))
        return (*self.dirichlets, *complete_sets)

    @cached_property
    def joint_sets(self) -> dict[CovarianceSet | RowSet, list[int]]:
        """Each `[[joint]]` set in force, with its inputs' positions among the values, in the order of its file."""
        members = defaultdict(list)
        for at, prior in self.priors.items():
            if joint := joint_set_of(prior):
                members[joint].append((getattr(prior.definition, "column", 0), at))
        return {joint: [at for _, at in sorted(members[joint])] for joint in sorted(members, key=lambda x: x.name)}

    def filled(self, entry: Entry) -> np.ndarray:
        """A mask of the cells that an entry owns."""
        return _filled(entry, self.entries, self.owner)

    def uncovered(self, name: str) -> np.ndarray:
        """A mask of the parameter's cells that no entry gives."""
        return self.owner[name] == UNCOVERED

    def settled_by(self, name: str, holds: Callable[[Entry], bool]) -> np.ndarray:
        """A mask of the parameter's cells whose entry meets a condition."""
        positions = [at for at, entry in enumerate(self.entries[name]) if holds(entry)]
        return np.isin(self.owner[name], positions)

    @property
    def time_varying_names(self) -> tuple[str, ...]:
        """What a cohort's formulas can read that changes over time: `cycle`, `time_in_state` and `occupancy`."""
        return (*self.labels.clocks, OCCUPANCY) if self.program.reads_occupancy else self.labels.clocks

    def clocks_in(self, entries: Iterable[Entry]) -> list[tuple[str, Entry]]:
        """Each use of one of the `time_varying_names` in these entries' formulas."""
        return [
            (clock, entry)
            for entry in entries
            for clock in self.time_varying_names
            if entry.formula and clock in names_in(entry.formula)
        ]

    def upstream(self, entry: Entry) -> list[Entry]:
        """The entries that an entry's formula depends on, directly or not, by breadth-first search: nearest first."""
        queue = [entry]
        seen = {entry}
        for current in queue:  # which grows as the search goes on
            for read in _entries_read(current, self.entries, self.owner, self.labels):
                if read not in seen:
                    seen.add(read)
                    queue.append(read)
        return queue[1:]


def resolve(
    given: Sequence[Entry], labels: Labels, declared: Mapping[str, Parameter], place: Place, problems: Problems
) -> PriorsTable:
    """The table that these entries make for a model with the `declared` parameters. `place` is the table's file.

    If it cannot be evaluated, this raises an `InputError` with every problem found so far.
    """
    # A parameter with a faulty row is "unsure": what seems to be missing from it is not reported as well.
    unsure = {entry.parameter for entry in given if entry.broken}
    grouped = by_parameter(entry for entry in given if not entry.broken)
    unsure |= check_named_axes(grouped, declared, labels, problems)
    for clock in labels.clocks:
        for entry in grouped.pop(clock, ()):
            message = f"in a cohort, {clock} counts from 1 by itself. Rename this parameter, or remove it."
            problems.add(entry.row.place.at("parameter"), message)
    _add_defaults(grouped, declared, labels)

    entries, owner = {}, {}
    for name in sorted(grouped):
        entries[name], owner[name] = in_force(grouped[name], labels, declared.get(name), problems)
        check_overruled_rows(grouped[name], labels, declared.get(name), problems)
    leave_out_dead_states(entries, owner, declared, labels)
    check_coverage(entries, owner, declared, unsure, labels, place, problems)

    values = tuple(entry for own in entries.values() for entry in own if entry.formula is None)
    priors, dirichlets = _fit_priors(values, problems)
    order = _order_formulas(entries, owner, unsure, labels, problems)
    check_values(values, declared, problems)
    problems.stop_on_errors()

    program = _program(entries, owner, values, order, tuple(priors), declared, labels)
    if labels.states:
        program = with_timeline(program, layout_of(entries, owner, values, declared, labels), place)
    stated = frozenset(entry.name for entry in given if entry.row.states_a_prior)
    return PriorsTable(labels, declared, entries, owner, values, priors, dirichlets, program, stated)


def _program(
    entries: Mapping[str, list[Entry]],
    owner: Mapping[str, np.ndarray],
    values: Sequence[Entry],
    formulas: Sequence[Entry],
    uncertain: tuple[int, ...],
    declared: Mapping[str, Parameter],
    labels: Labels,
) -> Program:
    """The table's structure without its numbers. `formulas` are in the order in which they can be evaluated."""
    position = {entry: at for at, entry in enumerate(values)}
    grids = {}
    for name, own in entries.items():
        # Each cell gets its owner's position among the values, or −1 if its owner is a formula.
        positions = np.array([position.get(entry, -1) for entry in own], dtype=int)
        positions = np.append(positions, -1)  # UNCOVERED is −1, and so picks this last item
        grid = positions[owner[name]]
        grids[name] = np.broadcast_to(grid, _least_shape(grid, declared.get(name), labels))
    steps = []
    for entry in formulas:
        assert entry.formula is not None
        filled = np.broadcast_to(_filled(entry, entries, owner), grids[entry.parameter].shape)
        steps.append(Step(entry.parameter, Constant(filled), entry.formula))
    constants = tuple((name, Constant(grid)) for name, grid in grids.items())
    reads_occupancy = bool(labels.states) and OCCUPANCY in declared
    return Program(labels.shape, constants, with_guards(steps), uncertain, reads_occupancy=reads_occupancy)


def _least_shape(grid: np.ndarray, parameter: Parameter | None, labels: Labels) -> list[int]:
    """The shape in which a parameter is stored: that of its cells, but in full along any axis that the model sums.

    A count or a share needs a figure for each group even where they are equal, so that formulas can add them up.
    """
    full_axes = set(parameter.summed if parameter else ())
    if parameter and parameter.normalised:
        full_axes.add(GROUP)
    return [labels.shape[axis] if axis in full_axes else length for axis, length in enumerate(grid.shape)]


def _add_defaults(grouped: dict[str, list[Entry]], declared: Mapping[str, Parameter], labels: Labels) -> None:
    """Adds the model's default to each parameter's entries, with the lowest priority, so that it fills the gaps.

    A default may be a formula over other parameters. Those are taken first. If one of them is absent, the
    `fallback_default` is tried, and failing that the parameter has no default.
    """
    place = Place(key="the model's default")
    formulas = {
        name: parse(parameter.default, labels, place)
        for name, parameter in declared.items()
        if isinstance(parameter.default, str)
    }
    needs = {name: set(names_in(formulas[name])) if name in formulas else set() for name in declared}
    for name in graphlib.TopologicalSorter(needs).static_order():
        default = declared[name].default if name in declared else None
        reads_absent_parameter = default is not None and not needs[name].issubset(grouped)
        if reads_absent_parameter:
            default = declared[name].fallback_default
            formulas[name] = parse(default or "0", labels, place)
            if not set(names_in(formulas[name])).issubset(grouped):
                continue
        if default is None:
            continue
        if declared[name].absent_without_rows and name not in grouped:
            continue
        row = Row(place, name, formula=default) if isinstance(default, str) else Row(place, name, value=float(default))
        own = grouped.setdefault(name, [])
        # A row with no labels leaves a cohort's dead to the default, which then needs a name of its own.
        full_name = f"{name}[the dead]" if any(entry.name == name for entry in own) else name
        each = frozenset(range(len(AXES)))  # a default count holds for each group, and is not shared out
        lowest_priority = (-1,)
        own.insert(
            0, Entry(row, labels.whole, full_name, full_name, lowest_priority, formulas.get(name), each, default=True)
        )


def _by_total(members: Iterable[tuple[int, Entry]]) -> list[list[int]]:
    """The members' positions, in sets of shares that make up one total."""
    sets = defaultdict(list)
    for at, entry in members:
        sets[entry.parameter, entry.share_axis, entry.share_set].append(at)
    return list(sets.values())


def _fit_priors(values: Sequence[Entry], problems: Problems) -> tuple[dict[int, Prior], tuple[tuple[int, ...], ...]]:
    """The prior of each uncertain value, by its position and in that order; and the positions in each Dirichlet."""
    fits: dict[int, Prior | None] = {}  # None for a fixed value
    dirichlet_rows = []
    for position, entry in enumerate(values):
        if entry.row.distribution == "dirichlet":
            dirichlet_rows.append((position, entry))
        else:
            with problems.gathering():
                fits[position] = fitting.fit(entry.row, problems)

    dirichlets = []
    for members in _by_total(dirichlet_rows):
        with problems.gathering():
            shares = fitting.fit_shares([values[position].row for position in members], problems)
            fits.update(zip(members, shares, strict=True))
        uncertain_members = tuple(position for position in members if fits.get(position))
        if uncertain_members:
            dirichlets.append(uncertain_members)

    priors = {position: prior for position, prior in sorted(fits.items()) if prior}
    return priors, tuple(dirichlets)


def _filled(entry: Entry, entries: Mapping[str, list[Entry]], owner: Mapping[str, np.ndarray]) -> np.ndarray:
    """A mask of the cells that an entry owns."""
    return owner[entry.parameter] == entries[entry.parameter].index(entry)


def _entries_read(
    entry: Entry, entries: Mapping[str, list[Entry]], owner: Mapping[str, np.ndarray], labels: Labels
) -> list[Entry]:
    """The entries that an entry's formula reads directly, for the cells that it owns. Empty if it has no formula."""
    if not entry.formula:
        return []
    read = cells_read(entry.formula, _filled(entry, entries, owner), labels.shape)
    return entries_behind(read, entries, owner)


def entries_behind(
    read: Iterable[tuple[str, np.ndarray]], entries: Mapping[str, list[Entry]], owner: Mapping[str, np.ndarray]
) -> list[Entry]:
    """The entries that own the cells in `read`, which pairs a parameter's name with a mask of its cells."""
    found = []
    for name, cells in read:
        if name in entries:
            found += entries_at(entries[name], owner[name], cells)
    return found


def _order_formulas(
    entries: Mapping[str, list[Entry]],
    owner: Mapping[str, np.ndarray],
    unsure: set[str],
    labels: Labels,
    problems: Problems,
) -> list[Entry]:
    """The entries with a formula, each after those that it reads (a topological sort). Reports any circular ones.

    Dependence is by cell, so one policy's row may use another policy's row of the same parameter.
    """
    needs = {}
    with_formulas = [entry for own in entries.values() for entry in own if entry.formula is not None]
    for entry in with_formulas:
        if not entry.default:
            _check_names_read(entry, entries, owner, unsure, labels, problems)
        needs[entry] = _entries_read(entry, entries, owner, labels)
    try:
        return [entry for entry in graphlib.TopologicalSorter(needs).static_order() if entry.formula is not None]
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]  # reversed, so that each entry reads the next
        users_entry = next(entry for entry in circle if not entry.default)
        problems.add(
            users_entry.row.place.at("formula"),
            f"these formulas go round in a circle: {' → '.join(entry.name for entry in circle)}. "
            "Give one of them a value, or put the starting figure in a row with a name of its own.",
        )
        return []


def _check_names_read(
    entry: Entry,
    entries: Mapping[str, list[Entry]],
    owner: Mapping[str, np.ndarray],
    unsure: set[str],
    labels: Labels,
    problems: Problems,
) -> None:
    """Reports each name, and each cell of a known parameter, that the entry's formula reads and no row gives."""
    assert entry.formula is not None
    place = entry.row.place.at("formula")
    for name, cells in cells_read(entry.formula, _filled(entry, entries, owner), labels.shape):
        if name in unsure or name in labels.clocks:
            continue
        if name not in entries:
            hint = nearest(name, [*entries, *labels.clocks])
            if labels.states and {f"state_{name}", f"move_{name}"} & entries.keys():
                hint = "A formula cannot read a cohort's totals. Work with its rows for states and moves."
            problems.add(place, f'{entry.name} uses "{name}", which no row defines. {hint}')
            continue
        gaps = cells & (owner[name] == UNCOVERED)
        if gaps.any():
            problems.add(place, f"{entry.name} needs {first_cell(name, gaps, labels)}, which no row gives. Add one.")
