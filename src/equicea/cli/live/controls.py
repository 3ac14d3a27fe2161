"""The live page's controls: the inputs that a user can move, and the scenario that those moves make."""

import json
import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from equicea._core.labels import EACH, POLICY, STATE, Slice
from equicea.engine.variant import Variant
from equicea.parameters.declaration import ANY, NON_NEGATIVE, POSITIVE, SHARE, Range
from equicea.parameters.entries import cells, covered_by
from equicea.parameters.families import FAMILIES
from equicea.parameters.table import PriorsTable
from equicea.report.words import titled

JUDGEMENTS, UNCERTAIN, FIXED, DEFAULTS = SECTIONS = "Value judgements", "Uncertain inputs", "Fixed inputs", "Defaults"
_STEPS = 100  # along a slider, at least


@dataclass(frozen=True)
class Control:
    name: str
    label: str
    section: str
    saved: float
    slider: tuple[float, float, float]  # from, to and step; the box beside it takes any number
    keys: tuple[str, ...]  # what a scenario sets to move it
    shares_with: tuple[str, ...] = ()  # the controls, with this one, whose total stays as it is

    def is_as(self, other: "Control | None") -> bool:
        return other is not None and other.saved == self.saved


def controls_of(variant: Variant) -> dict[str, Control]:
    settings, table, found = variant.settings, variant.table, []
    judgements = {"threshold": POSITIVE} | ({"aversion": NON_NEGATIVE} if settings.weighs_inequality else {})
    for name, valid in judgements.items() if settings.decision else ():
        key, value = f"decision.{name}", getattr(settings.decision, name)
        slider = _slider(value, [3 * value], valid)
        found.append(Control(key, titled(name, settings), JUDGEMENTS, value, slider, (key,)))
    starts = _starting_shares(table) if settings.cohort else []
    sets = [*table.share_sets, *starts]
    shares = {at: tuple(table.values[x].name for x in members) for members in sets for at in members}
    stuck = {at for members in starts if np.count_nonzero(table.base[members]) < 2 for at in members}
    # A cohort's default for all other states or moves is no input of anyone's.
    by_state = {name for name, parameter in table.declared.items() if STATE in parameter.axes}
    stuck |= {at for at, x in enumerate(table.values) if x.default and x.parameter in by_state}
    for at, entry in sorted(enumerate(table.values), key=lambda pair: pair[1].row.place.row or 0):
        if entry.parameter.isidentifier() and at not in stuck:  # other names stand for keys of the analysis file
            declared, value = table.declared.get(entry.parameter), float(table.base[at])
            is_share = entry.row.distribution and FAMILIES[entry.row.distribution].support == SHARE
            valid = SHARE if is_share else declared.valid if declared else ANY
            section = DEFAULTS if entry.default else UNCERTAIN if at in table.priors else FIXED
            label = (entry.row.label or entry.name) + (f" ({entry.row.unit})" if entry.row.unit else "")
            slider = _slider(value, table.ranges[at].tolist(), valid)
            found.append(Control(entry.name, label, section, value, slider, _keys(table, at), shares.get(at, ())))
    return {control.name: control for control in found}


def _starting_shares(table: PriorsTable) -> list[list[int]]:
    """The sets of a cohort's that are whole, so that none can move alone."""
    sets: dict[Slice, list[int]] = {}
    for at, entry in enumerate(table.values):
        if entry.parameter == "start" and not entry.default:
            sets.setdefault(entry.share_set, []).append(at)
    return [members for members in sets.values() if np.isclose(table.base[members].sum(), 1)]


def _slider(value: float, reach: list[float], valid: Range) -> tuple[float, float, float]:
    """From nothing to double, and over all of `reach`, as far as that is valid."""
    ends = [0, 2 * value or 1, *filter(math.isfinite, reach)]
    low, high = max(min(ends), valid.low), min(max(ends), valid.high)
    step = 10.0 ** math.floor(math.log10((high - low or 1) / _STEPS))
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    first, last = first + (not valid.holds(first * step)), last - (not valid.holds(last * step))
    return _tidy(first * step), _tidy(last * step), step


def _keys(table: PriorsTable, at: int) -> tuple[str, ...]:
    """A scenario overwrites narrower rows that name no policy, so these keys go round the cells of such rows."""
    entry = table.values[at]
    settled = safe = table.filled(entry)
    if not entry.names_policy and not entry.default:
        kept = table.settled_by(entry.parameter, lambda other: other.names_policy and not other.default)
        safe = (settled | kept).all(POLICY, keepdims=True)
    # A key never reaches the cells that its row's blank labels leave out, such as staying in a state.
    reached = covered_by(entry.where, settled.shape, table.labels, table.declared.get(entry.parameter))
    if np.array_equal(reached, settled):
        safe = np.ones_like(settled)
    slices = [where for where in _slices(safe, entry.where) if settled[cells(where, settled.shape)].any()]
    names = [table.labels.name(entry.parameter, where) for where in slices]
    if all(entry.each <= other.each for other in table.entries[entry.parameter]):
        return tuple(names)
    return tuple(f"{name[:-1]},{EACH}]" if name.endswith("]") else f"{name}[{EACH}]" for name in names)


def _slices(wanted: np.ndarray, where: Slice) -> Iterator[Slice]:
    block = wanted[cells(where, wanted.shape)]
    if block.all():
        yield where
    elif block.any():
        axis = next(axis for axis in range(block.ndim) if (block != block.take([0], axis)).any())
        for at in range(block.shape[axis]):
            yield from _slices(wanted, (*where[:axis], at, *where[axis + 1 :]))


def as_changes(controls: Mapping[str, Control], moved: Mapping[str, float]) -> dict[str, float]:
    """For `Analysis.vary`. Shares that were not moved make up the rest, in their saved proportions."""
    values = dict(moved)
    for members in {controls[name].shares_with for name in moved}:
        others = {name: controls[name].saved for name in members if name not in moved}
        rest = sum(controls[name].saved - moved.get(name, 0) for name in members)
        values |= {name: _tidy(saved * rest / sum(others.values())) for name, saved in others.items() if saved}
    return {key: values[name] for name, control in controls.items() if name in values for key in control.keys}


def as_scenario(changes: Mapping[str, float], taken: Collection[str]) -> str:
    """To paste at the end of the analysis file, under a name that is not `taken`."""
    name = next(name for n in range(1, len(taken) + 2) if (name := f"what-if-{n}") not in taken)
    keys = [key if re.fullmatch(r"[\w.]+", key, re.ASCII) else json.dumps(key, ensure_ascii=False) for key in changes]
    lines = [f"{key} = {float(x)!r}".removesuffix(".0") for key, x in zip(keys, changes.values(), strict=True)]
    return "\n".join([f"[scenarios.{name}]", *lines, ""]) if changes else ""


def _tidy(value: float) -> float:
    return float(f"{value:.12g}")
