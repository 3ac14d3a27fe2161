"""Estimates every value of information that an analysis asks for, once for both tables.

Each is estimated at every *judgement*: a pair of a cost-effectiveness threshold and an inequality aversion. Estimates
are then held to the order that the true values have: 0 ≤ EVSI ≤ EVPPI of an input ≤ EVPPI of a set with it ≤ EVPI.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate, product

import numpy as np
from jaxtyping import Float, Int

from equicea._core.labels import GROUP
from equicea.decision.information.choice import Choice, Estimate, choice_at
from equicea.decision.information.control_variates import ControlVariates, varying_inputs
from equicea.decision.information.evppi import Regression
from equicea.decision.information.evsi import BinnedStudy, population_multiplier, sizes_to_show
from equicea.decision.information.requests import known_inputs, matching_inputs
from equicea.decision.information.smoothing import Smoother, spline_smoother, tensor_product_smoother
from equicea.decision.simulation import Simulation, once
from equicea.parameters.sampling import REPLICATES
from equicea.parameters.supplied import RowSet
from equicea.settings.information import Study

# The names of inputs that would be learnt together.
InputSet = tuple[str, ...]

_LEAST_DRAWS = 50
_MOST_INPUTS_FOR_FULL_FIT = 5  # a larger set gets only a cross-validated lower bound
# Regressions use all the draws up to the first number of rows, and up to the second as far as the next limits allow.
_ROWS = 10_000, 200_000
_MOST_INPUT_CELLS = 4_000_000  # rows × inputs
_MOST_BENEFIT_CELLS = 50_000_000  # rows × policies × thresholds × aversions
# Limits on the terms of a regression on several inputs.
_MOST_DESIGN_CELLS = 15_000_000  # rows × terms
_MOST_TERMS = 250
_TERMS_PER_INPUT = 40
_ROWS_PER_TERM = 10

_UNDEFINED = Estimate(np.nan, np.nan, note="the EDE is undefined: in some draws a group's health falls to 0 or below")
_NO_RIVALS = Estimate(0, 0, noise=True, note="one policy is best in every draw")
_CONSTANT = Estimate(0, 0, noise=True, note="does not vary")
_TOO_FEW_DRAWS = Estimate(np.nan, np.nan, noise=True, note=f"needs at least {_LEAST_DRAWS} draws")
_LOWER_BOUND = "a lower bound: the regression cannot follow every interaction of these inputs"


@dataclass(frozen=True)
class StudyValues:
    """The input that a study measures, and its EVSI by sample size (in rising order) and then by judgement."""

    input: str
    evsi: dict[int, list[Estimate]]


@dataclass(frozen=True)
class Valuation:
    """All the estimates. Each list of them has one for each of `judgements`."""

    judgements: list[tuple[float, float]]  # threshold and aversion; the stated pair comes first
    evpi: list[Estimate]
    evppi: dict[InputSet, list[Estimate]]
    studies: dict[str, StudyValues]


@once
def valuation(simulation: Simulation) -> Valuation:
    """The EVPI; the EVPPI of each input, and of each set drawn or listed together; and each study's EVSI."""
    decision = simulation.decision
    requested = simulation.settings.information
    thresholds = dict.fromkeys([decision.threshold, *requested.thresholds])
    aversions = dict.fromkeys([decision.applied_aversion, *requested.aversions])
    judgements = list(product(thresholds, aversions))

    known = known_inputs(simulation.table, simulation.inputs.columns)
    input_of_study = {name: matching_inputs(study.input, known)[0] for name, study in requested.studies.items()}
    single_inputs = [(name,) for name in (*simulation.inputs.columns, *input_of_study.values())]
    requested_sets = [_input_set(typed_names, known) for typed_names in requested.together]
    input_sets = dict.fromkeys([*single_inputs, *_unrequested_sets(simulation, requested_sets), *requested_sets])

    estimator = _Estimator(simulation, judgements)
    for names in sorted(input_sets, key=len):
        estimator.add_evppi(names)
    studies = {name: estimator.value_study(study, input_of_study[name]) for name, study in requested.studies.items()}
    evpi = [_UNDEFINED if choice is None else choice.evpi for choice in estimator.choices]
    return Valuation(judgements, evpi, estimator.evppi, studies)


def _unrequested_sets(simulation: Simulation, requested: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """The sets of inputs that are drawn together, less any that the user has listed, in whatever order."""
    in_any_order = [set(names) for names in requested]
    drawn_together = [*_dirichlet_sets(simulation), *_joint_sets(simulation)]
    return [names for names in drawn_together if set(names) not in in_any_order]


class _Estimator:
    """Holds what the estimates share: the rows used, the choice at each judgement, and the EVPPIs found so far."""

    def __init__(self, simulation: Simulation, judgements: Sequence[tuple[float, float]]) -> None:
        self._simulation = simulation
        self._rows = _regression_rows(simulation, len(judgements))
        replicate = _replicate_of_draws(simulation)
        self.choices = [
            choice_at(simulation.increments, threshold, aversion, simulation.decision.index, replicate, self._rows)
            for threshold, aversion in judgements
        ]
        self._control_variates = ControlVariates(simulation, self._rows, self.choices)
        self.evppi: dict[InputSet, list[Estimate]] = {}
        self._importance: dict[str, float] = {}  # the sum of squares that each input explains by itself

    def add_evppi(self, names: InputSet) -> None:
        """Estimate the EVPPI of these inputs at each judgement, and store it in `evppi`.

        Call this for smaller sets first: a set's regression needs each member's importance, and its value is raised
        to that of its most valuable subset.
        """
        inputs = varying_inputs(self._simulation, names, self._rows)
        trivial = [self._trivial_estimate(choice, has_varying_input=bool(inputs)) for choice in self.choices]
        smoother = self._smoother(inputs) if None in trivial else None
        subsets = [other for other in self.evppi if set(other) < set(names)] if len(names) > 1 else []

        estimates = []
        for position, choice in enumerate(self.choices):
            estimate = trivial[position]
            if estimate is None:
                assert smoother is not None and choice is not None
                regression = Regression(smoother, self._control_variates.remove_from(choice, position, names))
                if len(names) == 1:
                    self._importance.setdefault(names[0], regression.explained_sum_of_squares)
                estimate = _checked_evppi(regression, len(inputs))
                estimate = _at_least(estimate, [self.evppi[subset][position] for subset in subsets])
                estimate = _at_most(estimate, choice.evpi)
            estimates.append(estimate)
        self.evppi[names] = estimates

    def value_study(self, study: Study, name: str) -> StudyValues:
        """The EVSI of a study of the input `name`, whose EVPPI must have been added.

        The sample sizes are chosen at the stated threshold and aversion, and used at every judgement.
        """
        inputs = varying_inputs(self._simulation, [name], self._rows)
        evppi = self.evppi[(name,)]
        trivial = [self._trivial_estimate(choice, has_varying_input=bool(inputs)) for choice in self.choices]
        if None in trivial:
            smoother = self._smoother(inputs)
            binned = BinnedStudy(study, inputs[name])

        def evsi_function(position: int) -> Callable[[int], Estimate]:
            """The EVSI by sample size, at the judgement in this position."""
            choice, same_for_all_sizes = self.choices[position], trivial[position]
            if same_for_all_sizes is not None:
                return lambda size: same_for_all_sizes
            assert choice is not None
            regression = Regression(smoother, self._control_variates.remove_from(choice, position, [name]))
            evsi = binned.evsi_function(regression)
            return lambda size: _at_most(evsi(size), evppi[position])

        multiplier = population_multiplier(self._simulation.settings.information, study)
        stated_evsi = evsi_function(0)
        sizes = sizes_to_show(
            study,
            population_evsi=lambda size: multiplier * np.nan_to_num(stated_evsi(size).value),
            population_evppi=multiplier * np.nan_to_num(evppi[0].value),
        )

        by_size: dict[int, list[Estimate]] = {size: [] for size in sizes}
        for position in range(len(self.choices)):
            estimates = map(evsi_function(position), sizes)
            # A larger study could ignore some of its data, so numerical error must not make it worth less.
            never_falling = accumulate(estimates, _not_below)
            for size, estimate in zip(sizes, never_falling, strict=True):
                by_size[size].append(estimate)
        return StudyValues(name, by_size)

    def _trivial_estimate(self, choice: Choice | None, *, has_varying_input: bool) -> Estimate | None:
        """The estimate where a regression is needless or impossible; None where one should be fitted."""
        if choice is None:
            return _UNDEFINED
        if not has_varying_input:
            return _CONSTANT
        if len(self._rows) < _LEAST_DRAWS:
            return _TOO_FEW_DRAWS
        if not choice.has_rivals:
            return _NO_RIVALS
        return None

    def _smoother(self, inputs: dict[str, Float[np.ndarray, "row"]]) -> Smoother:
        """A spline of one input, or a tensor product of several with as many terms as the limits allow."""
        draws = list(inputs.values())
        if len(draws) == 1:
            return spline_smoother(draws[0])
        row_count = len(self._rows)
        distinct_rows = min(row_count, _joint_rows(self._simulation, inputs))
        linear_terms = min(len(inputs) + 1, row_count // _ROWS_PER_TERM)
        most_terms = min(
            _MOST_TERMS,
            _TERMS_PER_INPUT * len(inputs),
            max(distinct_rows // _ROWS_PER_TERM, linear_terms),
            _MOST_DESIGN_CELLS // row_count,
        )
        importance = np.array([self._importance[name] for name in inputs])
        return tensor_product_smoother(draws, importance, most_terms)


def _regression_rows(simulation: Simulation, judgement_count: int) -> Int[np.ndarray, "row"]:
    """The draws that the regressions use: as many as the limits allow, in a fixed random order.

    They are shuffled because another tool's file may be sorted, and the bootstrap's blocks of rows must be alike.
    """
    shuffled = np.random.default_rng(0).permutation(simulation.count)
    inputs_per_row = max(1, simulation.inputs.shape[1])
    benefits_per_row = judgement_count * len(simulation.settings.policies)
    affordable = min(_MOST_INPUT_CELLS // inputs_per_row, _MOST_BENEFIT_CELLS // benefits_per_row)
    return shuffled[: np.clip(affordable, *_ROWS)]


def _replicate_of_draws(simulation: Simulation) -> Int[np.ndarray, "draw"]:
    """Number the draws so that those with different numbers are independent.

    Another tool's draws are all taken as independent. Ours come in turn from several Sobol' sets or Markov chains.
    """
    draws = np.arange(simulation.count)
    is_from_another_tool = simulation.sampler is None and not simulation.settings.evidence
    return draws if is_from_another_tool else draws % REPLICATES


def _input_set(typed_names: Iterable[str], known: Sequence[str]) -> InputSet:
    """The inputs that one set under `together` names, each once."""
    names = [name for typed in typed_names for name in matching_inputs(typed, known)]
    return tuple(dict.fromkeys(names))


def _dirichlet_sets(simulation: Simulation) -> list[InputSet]:
    """The shares of each Dirichlet, in the order of the groups. They add up to 1, so they would be learnt together."""
    table = simulation.table
    if table is None:
        return []
    sets = []
    for positions in table.dirichlets:
        if len(positions) > 1:
            shares = [table.values[position] for position in positions]
            shares.sort(key=lambda share: share.where[GROUP] or 0)
            sets.append(tuple(share.name for share in shares))
    return sets


def _joint_sets(simulation: Simulation) -> list[InputSet]:
    """The inputs of each `[[joint]]`. They come from one fitted model, so a new study would inform all of them."""
    table = simulation.table
    if table is None:
        return []
    return [tuple(table.values[position].name for position in positions) for positions in table.joint_sets.values()]


def _joint_rows(simulation: Simulation, names: Collection[str]) -> int:
    """How many different values these inputs can take together.

    Draws repeat the rows of a file. A regression on some of its columns, with too many terms, would tell the rows
    apart, and so learn the other columns too.
    """
    table = simulation.table
    if table is None:
        return simulation.count
    for joint, positions in table.joint_sets.items():
        if isinstance(joint, RowSet) and set(names) < {table.values[position].name for position in positions}:
            return len(joint.values)
    return simulation.count


def _checked_evppi(regression: Regression, input_count: int) -> Estimate:
    """The regression's EVPPI, or its cross-validated lower bound where the fit is poor or the inputs are many.

    A fit on several inputs may miss interactions, and can then promise too much as well as too little.
    """
    if input_count > 1:
        lower_bound, is_poor_fit = regression.cross_validated()
        if is_poor_fit or input_count > _MOST_INPUTS_FOR_FULL_FIT:
            return lower_bound._replace(note=_LOWER_BOUND)
    return regression.evppi()


def _at_least(estimate: Estimate, of_subsets: Iterable[Estimate]) -> Estimate:
    """The highest of a set's estimate and its subsets', with the set's own note. It is noise only if they all are."""
    candidates = [estimate, *of_subsets]
    highest = max(candidates, key=lambda candidate: candidate.value)
    is_noise = all(candidate.noise for candidate in candidates)
    return highest._replace(noise=is_noise, note=estimate.note)


def _at_most(estimate: Estimate, upper_bound: Estimate) -> Estimate:
    """The estimate, clipped to lie from 0 to the upper bound. It is noise if either of them is."""
    value = min(max(estimate.value, 0.0), upper_bound.value)
    return estimate._replace(value=value, noise=estimate.noise or upper_bound.noise)


def _not_below(previous: Estimate, estimate: Estimate) -> Estimate:
    """The estimate, with its value raised to the previous one's if that is higher."""
    if previous.value > estimate.value:
        return estimate._replace(value=previous.value)
    return estimate
