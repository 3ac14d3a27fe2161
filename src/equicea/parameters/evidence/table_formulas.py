"""Evidence on a formula over the priors table (`of = "..."`).

The formula is checked against the table. For sampling, the table's program is then cut down to the cells that the
formula reads, so that each step of the sampler computes nothing else.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Float, Int

from equicea._core.errors import Place, nearest, refuse
from equicea._core.labels import GROUP
from equicea.parameters.constant import Constant
from equicea.parameters.entries import UNCOVERED, Entry
from equicea.parameters.evidence.subjects import Examined, Observation, Prediction
from equicea.parameters.formulas import Formula, parse
from equicea.parameters.program import Program, Step, cells_read, evaluate, with_guards
from equicea.parameters.table import PriorsTable, entries_behind
from equicea.parameters.validity import arrays_at
from equicea.settings.evidence import Evidence

# Flags some cells of a parameter's array.
Cells = Bool[np.ndarray, "policy group condition ..."]

_ONE_CELL = np.ones((1, 1, 1), dtype=bool)  # what a formula that gives one number fills


@dataclass(frozen=True, eq=False)
class TableFormulas:
    """The `Subjects` that are formulas. `changed` holds the rows of the table that a scenario has set."""

    table: PriorsTable
    changed: Collection[Entry]

    def examine(self, evidence: Evidence, place: Place) -> Examined:
        """Parse the entry's formula, and refuse it unless the table's rows make it a single number."""
        table, labels = self.table, self.table.labels
        place = place.under("of")
        formula = parse(evidence.of, labels, place)
        needed, _ = _dependencies(table, [formula])

        clocks = [name for name in table.time_varying_names if name in needed]
        if clocks:
            raise refuse(
                place,
                f'"{evidence.of}" varies with {clocks[0]}, but must give one number. Put the evidence on the rows that '
                "it is calculated from.",
            )
        self._check_rows_exist(formula, place)

        with np.errstate(all="ignore"):
            result = evaluate(formula, self._base_arrays, labels.shape)
        varying_axes = [
            axis for axis, length in enumerate(result.shape) if length > 1 and _rows_differ_along(table, needed, axis)
        ]
        if varying_axes:
            kinds = " and ".join(labels.kind(axis) for axis in varying_axes)
            example = ", ".join(labels.axes[axis][-1] for axis in varying_axes)
            remedy = f"Pick one, as in x[{example}]"
            if GROUP in varying_axes:
                remedy += ", or add up the groups with total(x)"
            raise refuse(place, f'"{evidence.of}" varies by {kinds}, but must give one number. {remedy}.')

        read = rows_behind(table, [formula])
        changed = [entry.name for entry in read if entry in self.changed]
        return Examined(formula, float(result.flat[0]), read, changed)

    def prediction(self, observations: Sequence[Observation], columns: Int[np.ndarray, "updated"]) -> Prediction:
        """A small program for the observations' formulas, with only the values and steps of the table that they need.

        Its constants are the base values that it keeps. So a change to any other row leaves its fingerprint the same,
        and the posterior need not be sampled again.
        """
        table = self.table
        formulas = tuple(observation.subject for observation in observations)
        needed, steps = _dependencies(table, formulas)

        rows_read = set(entries_behind(needed.items(), table.entries, table.owner))
        read_positions = [position for position, entry in enumerate(table.values) if entry in rows_read]
        updated_positions = table.uncertain[columns]
        kept = np.union1d(read_positions, updated_positions)
        # Maps a position among the table's values to one among those kept. The extra, last item maps −1, which marks a
        # cell with no value, to −1.
        new_position = np.full(len(table.values) + 1, -1)
        new_position[kept] = np.arange(len(kept))
        positions = tuple(
            (name, Constant(new_position[old.array])) for name, old in table.program.positions if name in needed
        )

        # An `if` in the evidence needs guards on the steps that it reads, just as one in a row does.
        evidence_steps = [Step("", Constant(_ONE_CELL), formula) for formula in formulas]
        guarded_steps = with_guards([*steps, *evidence_steps])[: len(steps)]

        input_positions = tuple(new_position[updated_positions].tolist())
        program = Program(table.labels.shape, positions, guarded_steps, input_positions)
        predictor = _FormulaPredictor(program, formulas)
        values = table.base[kept]
        return Prediction(predictor, values, fingerprint=(predictor, Constant(values)))

    def _check_rows_exist(self, formula: Formula, place: Place) -> None:
        """Refuse a formula that names a parameter, or a cell of one, that no row of the table gives."""
        table = self.table
        for name, cells in cells_named(formula, table):
            if name not in table.entries:
                raise refuse(
                    place,
                    f'no row defines "{name}". The formula in "of" reads the priors table, not the model\'s results. '
                    "For data on a result, give outcome and policy in place of the formula. "
                    f"{nearest(name, table.entries)}",
                )
            missing = cells & table.uncovered(name)
            if missing.any():
                first_missing = table.labels.name_cell(name, np.argwhere(missing)[0], missing.shape)
                raise refuse(place, f"no row gives {first_missing}. Add one to the priors table.")

    @cached_property
    def _base_arrays(self) -> dict[str, Float[np.ndarray, "policy group condition ..."]]:
        """Every parameter at the inputs' base values."""
        return arrays_at(self.table)


@dataclass(frozen=True)
class _FormulaPredictor:
    """A `Predictor` that runs the program, with `inputs` in place of their base `values`, and then each formula."""

    program: Program
    formulas: tuple[Formula, ...]

    def __call__(self, values: Float[Array, "value"], inputs: Float[Array, "updated"]) -> Float[Array, "formula"]:
        arrays = self.program.arrays(values, jnp, inputs)
        results = [evaluate(formula, arrays, self.program.shape, jnp, _ONE_CELL) for formula in self.formulas]
        return jnp.stack([result.ravel()[0] for result in results])


def cells_named(formula: Formula, table: PriorsTable) -> Iterator[tuple[str, Cells]]:
    """Each parameter named in a formula that gives one number, with the cells of it that the formula reads."""
    return cells_read(formula, _ONE_CELL, table.labels.shape)


def rows_behind(table: PriorsTable, formulas: Iterable[Formula]) -> list[Entry]:
    """The rows of the table that the formulas read, directly or through other rows' formulas."""
    needed, _ = _dependencies(table, formulas)
    return entries_behind(needed.items(), table.entries, table.owner)


def _rows_differ_along(table: PriorsTable, needed: dict[str, Cells], axis: int) -> bool:
    """Whether two needed cells of some parameter, which differ only along this axis, come from different rows."""
    for name, cells in needed.items():
        row_of_cell, is_needed = np.broadcast_arrays(table.owner[name], cells)
        last_row = row_of_cell.max(axis, where=is_needed, initial=UNCOVERED)
        first_row = row_of_cell.min(axis, where=is_needed, initial=row_of_cell.max())
        if (last_row > first_row).any():
            return True
    return False


def _dependencies(table: PriorsTable, formulas: Iterable[Formula]) -> tuple[dict[str, Cells], tuple[Step, ...]]:
    """The cells of each parameter that the formulas need, directly or not, and the steps that compute only those.

    The table's steps are in order of evaluation, so one pass from the last to the first finds every dependency.
    """
    needed: dict[str, Cells] = {}

    def add_cells_read(formula: Formula, filled: Cells) -> None:
        for name, cells in cells_read(formula, filled, table.labels.shape):
            needed[name] = needed.get(name, False) | cells

    for formula in formulas:
        add_cells_read(formula, _ONE_CELL)
    steps = []
    for step in reversed(table.program.steps):
        filled_and_needed = step.filled.array & needed.get(step.parameter, False)
        if filled_and_needed.any():
            steps.append(Step(step.parameter, Constant(filled_and_needed), step.formula))
            add_cells_read(step.formula, filled_and_needed)
    return needed, tuple(reversed(steps))
