"""Every value of information that an analysis asks for, estimated once for both tables."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from equicea._core.labels import GROUP
from equicea.decision.information import evsi as sample
from equicea.decision.information.choice import Choice, Estimate, choice_at
from equicea.decision.information.control_variates import Controls
from equicea.decision.information.evppi import Regression
from equicea.decision.information.requests import known_inputs, matching
from equicea.decision.information.smoothing import Smoother, Spline, joint_smoother, varies
from equicea.decision.simulation import Simulation, once
from equicea.parameters.sampling import REPLICATES
from equicea.settings.information import Study

Members = tuple[str, ...]

_LEAST_DRAWS = 50
_SMALL_SET = 5
# Regressions use all the draws up to the first number of rows, and up to the second as far as the budgets allow.
_ROWS = 10_000, 200_000
_INPUT_CELLS = 4_000_000  # rows × inputs
_BENEFIT_CELLS = 50_000_000  # rows × policies × thresholds × aversions
_DESIGN_CELLS = 15_000_000  # rows × terms
_TERMS_PER_INPUT, _MOST_TERMS, _ROWS_PER_TERM = 40, 250, 10

_UNDEFINED = Estimate(np.nan, np.nan, note="the EDE is undefined: in some draws a group's health falls to 0 or below")
_SETTLED = Estimate(0, 0, noise=True, note="one policy is best in every draw")
_CONSTANT = Estimate(0, 0, noise=True, note="does not vary")
_TOO_FEW = Estimate(np.nan, np.nan, noise=True, note=f"needs at least {_LEAST_DRAWS} draws")
_LOWER_BOUND = "a lower bound: the regression cannot follow every interaction of these inputs"


@dataclass(frozen=True)
class StudyValues:
    input: str
    evsi: dict[int, list[Estimate]]  # by sample size, ascending


@dataclass(frozen=True)
class Valuation:
    """Each list has an estimate for each judgement."""

    judgements: list[tuple[float, float]]  # threshold and aversion; the stated ones first
    evpi: list[Estimate]
    evppi: dict[Members, list[Estimate]]
    studies: dict[str, StudyValues]


@once
def valuation(simulation: Simulation) -> Valuation:
    decision, asked = simulation.decision, simulation.settings.information
    thresholds = dict.fromkeys([decision.threshold, *asked.thresholds])
    judgements = [(t, a) for t in thresholds for a in dict.fromkeys([decision.applied_aversion, *asked.aversions])]
    estimator = _Estimator(simulation, judgements)
    known = known_inputs(simulation.table, simulation.inputs.columns)
    named = [tuple(dict.fromkeys(n for typed in members for n in matching(typed, known))) for members in asked.together]
    studied = {name: matching(study.input, known)[0] for name, study in asked.studies.items()}
    singles = [(name,) for name in (*simulation.inputs.columns, *studied.values())]
    shares = [members for members in _dirichlets(simulation) if set(members) not in map(set, named)]
    for members in sorted(dict.fromkeys([*singles, *shares, *named]), key=len):
        estimator.add_evppi(members)
    studies = {name: estimator.study(asked.studies[name], column) for name, column in studied.items()}
    evpi = [_UNDEFINED if choice is None else choice.evpi for choice in estimator.choices]
    return Valuation(judgements, evpi, estimator.evppi, studies)


class _Estimator:
    def __init__(self, simulation: Simulation, judgements: Sequence[tuple[float, float]]) -> None:
        self._simulation = simulation
        settings, count = simulation.settings, simulation.count
        order = np.random.default_rng(0).permutation(count)  # a file may be sorted, and blocks must be alike
        affordable = min(
            _INPUT_CELLS // max(1, simulation.inputs.shape[1]),
            _BENEFIT_CELLS // (len(judgements) * len(settings.policies)),
        )
        self._rows = order[: np.clip(affordable, *_ROWS)]
        increments = simulation.increments
        from_file = simulation.sampler is None and not settings.evidence  # else Sobol' sets or Markov chains
        replicate = np.arange(count) % (count if from_file else REPLICATES)
        self.choices = [
            choice_at(increments, *each, simulation.decision.index, replicate, self._rows) for each in judgements
        ]
        self._controls = Controls(simulation, self._rows, self.choices)
        self.evppi: dict[Members, list[Estimate]] = {}
        self._importance: dict[str, float] = {}

    def add_evppi(self, members: Members) -> None:
        """Smaller sets come first, since a set is worth at least what any part of it is worth."""
        columns = self._varying(members)
        estimates = [self._without_regression(choice, bool(columns)) for choice in self.choices]
        smoother = self._smoother(columns) if None in estimates else None
        parts = [self.evppi[part] for part in self.evppi if set(part) < set(members)] if len(members) > 1 else []
        self.evppi[members] = []
        for at, (choice, estimate) in enumerate(zip(self.choices, estimates, strict=True)):
            if estimate is None:
                assert smoother is not None and choice is not None
                regression = Regression(smoother, self._controls.applied(choice, at, members))
                if len(members) == 1:
                    self._importance.setdefault(members[0], regression.importance)
                estimate = _at_least(_evppi(regression, len(columns)), (part[at] for part in parts))
                estimate = _at_most(estimate, choice.evpi)
            self.evppi[members].append(estimate)

    def study(self, study: Study, name: str) -> StudyValues:
        columns, evppi = self._varying((name,)), self.evppi[name,]
        plain = [self._without_regression(choice, bool(columns)) for choice in self.choices]
        if None in plain:
            smoother, trial = self._smoother(columns), sample.Trial(study, columns[name])

        def valuer(at: int) -> Callable[[int], Estimate]:
            choice, estimate = self.choices[at], plain[at]
            if choice is None or estimate is not None:
                return lambda size: estimate or _UNDEFINED
            evsi = trial.valuer(Regression(smoother, self._controls.applied(choice, at, [name])))
            return lambda size: _at_most(evsi(size), evppi[at])

        times = sample.multiplier(self._simulation.settings.information, study)
        stated = valuer(0)
        sizes = sample.sizes_to_show(
            study, lambda size: times * np.nan_to_num(stated(size).value), times * np.nan_to_num(evppi[0].value)
        )
        # A larger study could leave some of its data unread, so rounding must not make it worth less.
        curves = [list(accumulate(map(valuer(at), sizes), _not_below)) for at in range(len(self.choices))]
        return StudyValues(name, {size: [curve[at] for curve in curves] for at, size in enumerate(sizes)})

    def _varying(self, members: Members) -> dict[str, np.ndarray]:
        inputs = self._simulation.inputs
        columns = {name: inputs[name].to_numpy(float)[self._rows] for name in members if name in inputs}
        return {name: column for name, column in columns.items() if varies(column)}

    def _without_regression(self, choice: Choice | None, varying: bool) -> Estimate | None:
        if choice is None:
            return _UNDEFINED
        if not varying:
            return _CONSTANT
        if len(self._rows) < _LEAST_DRAWS:
            return _TOO_FEW
        return None if choice.mean.size else _SETTLED

    def _smoother(self, columns: dict[str, np.ndarray]) -> Smoother:
        if len(columns) == 1:
            spline = Spline(*columns.values())
            return Smoother(spline.columns, spline.variances)
        rows = len(self._rows)
        terms = min(_TERMS_PER_INPUT * len(columns), _MOST_TERMS, rows // _ROWS_PER_TERM, _DESIGN_CELLS // rows)
        return joint_smoother(list(columns.values()), np.array([self._importance[name] for name in columns]), terms)


def _evppi(regression: Regression, inputs: int) -> Estimate:
    """A fit that misses interactions can promise too much as well as too little, so that of a set is checked."""
    if inputs > 1:
        held_out, misfit = regression.held_out()
        if misfit or inputs > _SMALL_SET:
            return held_out._replace(note=_LOWER_BOUND)
    return regression.evppi()


def _dirichlets(simulation: Simulation) -> list[Members]:
    """Shares that add to one would be learnt together."""
    table = simulation.table
    if table is None:
        return []
    sets = [[table.values[at] for at in members] for members in table.dirichlets if len(members) > 1]
    return [tuple(entry.name for entry in sorted(entries, key=lambda e: e.where[GROUP] or 0)) for entries in sets]


def _at_least(estimate: Estimate, parts: Iterable[Estimate]) -> Estimate:
    every = [estimate, *parts]
    greatest = max(every, key=lambda each: each.value)
    return greatest._replace(noise=all(each.noise for each in every), note=estimate.note)


def _at_most(estimate: Estimate, bound: Estimate) -> Estimate:
    return estimate._replace(value=min(max(estimate.value, 0.0), bound.value), noise=estimate.noise or bound.noise)


def _not_below(earlier: Estimate, estimate: Estimate) -> Estimate:
    return estimate._replace(value=earlier.value) if earlier.value > estimate.value else estimate
