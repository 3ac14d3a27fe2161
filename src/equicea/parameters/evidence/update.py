"""Checks the evidence, and sets up the Bayesian update of only those inputs that it informs.

Every other input is independent of the data, so it keeps its prior and stays out of the Markov chains.
"""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass

import jax
import numpy as np
from jaxtyping import Int

from equicea._core.errors import Place, Problems, refuse
from equicea.parameters.constant import Constant
from equicea.parameters.entries import Entry
from equicea.parameters.evidence.density import Numbers, Structure, padded_shapes
from equicea.parameters.evidence.likelihoods import LIKELIHOODS
from equicea.parameters.evidence.subjects import Observation, Prediction, Subjects
from equicea.parameters.evidence.table_formulas import TableFormulas, rows_behind
from equicea.parameters.evidence.warnings import likely_mistakes
from equicea.parameters.formulas import Name
from equicea.parameters.sampling import Sampler, Transform
from equicea.parameters.supplied import ColumnOfRows
from equicea.parameters.table import PriorsTable
from equicea.settings.evidence import Evidence


@dataclass(frozen=True, eq=False)
class Update:
    """A Bayesian update that is ready to be sampled. The posterior depends only on `structure` and `numbers`."""

    observations: tuple[Observation, ...]
    columns: Int[np.ndarray, "updated"]  # the updated inputs' positions among the table's inputs
    structure: Structure
    numbers: Numbers
    fingerprint: Hashable  # equal for two updates that have the same posterior


def plan_update(
    evidence: Sequence[Evidence],
    table: PriorsTable,
    sampler: Sampler,
    outcomes: Subjects,
    changed: Collection[Entry],
    place: Place,
    problems: Problems,
) -> Update | None:
    """Check each `[[evidence]]` entry, adding its errors and warnings to `problems`, and set up the update.

    `outcomes` handles the evidence on model outcomes, and `changed` holds the rows that a scenario has set. Returns
    None if no entry informs any input, as when a scenario has fixed them all.
    """
    formulas = TableFormulas(table, changed)
    uncertain = [table.values[position] for position in table.uncertain]
    block_of = dict(zip(uncertain, sampler.block_of_input, strict=True))

    observations = []
    for number, entry in enumerate(evidence, start=1):
        entry_place = place.under(f"evidence[{number}]")
        with problems.gathering():
            subjects = outcomes if entry.outcome else formulas
            examined = subjects.examine(entry, entry_place)
            # Data on one input also inform the inputs that are not independent of it: those in its block.
            read = frozenset(row for row in examined.read if row in block_of)
            blocks_read = {block_of[row] for row in read}
            informed = [row for row in uncertain if block_of[row] in blocks_read]
            observation = Observation(entry, entry_place, examined.subject, read, frozenset(informed))

            _check_domain(observation, examined.value)
            _check_can_update(observation, informed)
            informed_and_changed = [row.name for row in informed if row in changed]
            _check_effect(observation, [*examined.changed, *informed_and_changed], problems)
            if informed:
                observations.append(observation)

    used_by_model = rows_behind(table, map(Name, table.declared))
    problems.warnings += likely_mistakes(observations, table, used_by_model)
    if not observations:
        return None
    return _build_update(observations, table, sampler, formulas, outcomes)


def _subject_place(observation: Observation) -> Place:
    """The key of the entry that says what its data measure."""
    return observation.place.under("outcome" if observation.evidence.outcome else "of")


def _check_domain(observation: Observation, base_value: float) -> None:
    """Refuse a subject whose base value is impossible for its likelihood, such as a probability above 1."""
    evidence = observation.evidence
    likelihood = LIKELIHOODS[evidence.likelihood]
    if likelihood.domain.holds(base_value):
        return
    rule = likelihood.domain if np.isfinite(base_value) else "a finite number"
    remedy = "Check the outcome's sign and unit" if evidence.outcome else "Correct the formula"
    raise refuse(
        _subject_place(observation),
        f'"{evidence.subject}" comes to {base_value:g} at the inputs\' base values. For a {evidence.likelihood} '
        f"likelihood it is {likelihood.meaning}, and must be {rule}. {remedy}, or choose another likelihood.",
    )


def _check_can_update(observation: Observation, informed: Sequence[Entry]) -> None:
    """Refuse evidence on an input that takes one of a list of values, since the Markov chains need a density."""
    for entry in informed:
        family = entry.row.prior.definition if entry.row.prior else None
        if not isinstance(family, ColumnOfRows):
            continue
        if family.joint.is_sample:
            fault = f"comes from the draws in {family.joint.place}"
            remedy = "Add the data to the model that made those draws, or give their covariance matrix instead"
        else:
            fault, remedy = "has a discrete prior", "Give it a continuous one"
        raise refuse(
            _subject_place(observation),
            f'"{observation.evidence.subject}" depends on {entry.name}, which {fault}, so evidence cannot update it. '
            f"{remedy}.",
        )


def _check_effect(observation: Observation, changed: list[str], problems: Problems) -> None:
    """Warn where a scenario has `changed` what the evidence depends on. Otherwise, refuse it if it informs nothing."""
    subject = observation.evidence.subject
    names = ", ".join(dict.fromkeys(changed))
    if changed and observation.informed:
        problems.warn(
            observation.place,
            f'the evidence on "{subject}" is applied after the change to {names}, and may undo or offset it. Check the '
            "posterior values before you rely on this change.",
        )
    elif changed:
        problems.warn(observation.place, f'with {names} changed, "{subject}" is fixed, so its evidence is left out.')
    elif not observation.informed:
        problems.add(
            _subject_place(observation),
            f'"{subject}" depends on no uncertain input of the priors table, so data cannot update it. Give one of its '
            "rows a distribution, or remove this evidence.",
        )


def _build_update(
    observations: Sequence[Observation], table: PriorsTable, sampler: Sampler, formulas: Subjects, outcomes: Subjects
) -> Update:
    """Gather the priors of the informed inputs, the predictors and the data that define the posterior."""
    informed = frozenset().union(*(observation.informed for observation in observations))
    columns = np.flatnonzero([table.values[position] in informed for position in table.uncertain])
    streams = np.unique(sampler.transform.stream[columns])
    priors = [table.priors[position] for position in table.uncertain[columns]]
    evidence = [observation.evidence for observation in observations]

    # One predictor serves all the formulas, and another all the outcomes.
    on_formulas = [position for position, entry in enumerate(evidence) if not entry.outcome]
    on_outcomes = [position for position, entry in enumerate(evidence) if entry.outcome]
    predictions: list[Prediction] = []
    for subjects, positions in ((formulas, on_formulas), (outcomes, on_outcomes)):
        if positions:
            predictions.append(subjects.prediction([observations[position] for position in positions], columns))

    structure = Structure(
        predictors=tuple(prediction.predictor for prediction in predictions),
        order=tuple(np.argsort(on_formulas + on_outcomes).tolist()),
        likelihoods=tuple(entry.likelihood for entry in evidence),
        families=tuple(prior.definition for prior in priors),
        dimensions=len(streams),
        forward_mode=bool(on_outcomes),
    )
    numbers = Numbers(
        constants=tuple(prediction.constants for prediction in predictions),
        transform=_restrict_transform(sampler.transform, streams, columns),
        shapes=padded_shapes(priors),
        observed=np.array([entry.observed for entry in evidence]),
        size=np.array([entry.size for entry in evidence]),
    )

    # The predictions' own fingerprints stand for their constants, of which only some may matter.
    of_predictions = tuple(prediction.fingerprint for prediction in predictions)
    other_arrays = jax.tree.leaves(numbers._replace(constants=()))
    of_arrays = tuple(Constant(np.asarray(array)) for array in other_arrays)
    fingerprint = (of_predictions, structure.likelihoods, structure.families, of_arrays)
    return Update(tuple(observations), columns, structure, numbers, fingerprint)


def _restrict_transform(
    whole: Transform, streams: Int[np.ndarray, "score"], columns: Int[np.ndarray, "updated"]
) -> Transform:
    """The part of the transform that turns the scores at `streams` (in rising order) into the inputs at `columns`."""
    shares = whole.shares[columns]
    is_dirichlet_kept = shares.any(axis=0)
    return Transform(
        mixing=None if whole.mixing is None else whole.mixing[np.ix_(streams, streams)],
        stream=np.searchsorted(streams, whole.stream[columns]),
        quantiles=whole.quantiles[columns],
        link=whole.link[columns],
        loc=whole.loc[columns],
        scale=whole.scale[columns],
        shares=shares[:, is_dirichlet_kept],
    )
