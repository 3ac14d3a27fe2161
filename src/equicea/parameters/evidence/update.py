"""The evidence checked, and cut down to the inputs that it informs."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass

import jax
import numpy as np

from equicea._core.errors import Place, Problems, refuse
from equicea.parameters.constant import Constant
from equicea.parameters.entries import Entry
from equicea.parameters.evidence.density import Numbers, Structure, padded_shapes
from equicea.parameters.evidence.likelihoods import LIKELIHOODS
from equicea.parameters.evidence.probing import blocks
from equicea.parameters.evidence.subjects import Observation, Subjects
from equicea.parameters.evidence.table_formulas import TableFormulas, rows_behind
from equicea.parameters.evidence.warnings import likely_mistakes
from equicea.parameters.formulas import Name
from equicea.parameters.sampling import Sampler, Transform
from equicea.parameters.table import PriorsTable
from equicea.settings.evidence import Evidence


@dataclass(frozen=True, eq=False)
class Update:
    """All that the posterior depends on is in `structure` and `numbers`."""

    observations: tuple[Observation, ...]
    columns: np.ndarray  # the updated inputs, by their position among the table's inputs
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
    """`changed` is the rows that a scenario has laid over. None if changes have left the evidence nothing to inform."""
    formulas = TableFormulas(table, changed)
    block = dict(zip((table.values[at] for at in table.uncertain), blocks(sampler), strict=True))
    observations = []
    for number, given in enumerate(evidence, 1):
        here = place.under(f"evidence[{number}]")
        with problems.gathering():
            found = (outcomes if given.outcome else formulas).examine(given, here)
            touched = {block[entry] for entry in found.read if entry in block}
            informed = [entry for entry in block if block[entry] in touched]
            observation = Observation(
                given, here, found.subject, frozenset(block.keys() & found.read), frozenset(informed)
            )
            _check_domain(observation, found.value)
            _check_effect(observation, [*found.changed, *(e.name for e in informed if e in changed)], problems)
            observations += [observation] if informed else []
    problems.warnings += likely_mistakes(observations, table, rows_behind(table, map(Name, table.declared)))
    return _cut_down(observations, table, sampler, formulas, outcomes) if observations else None


def _subject_place(observation: Observation) -> Place:
    return observation.place.under("outcome" if observation.evidence.outcome else "of")


def _check_domain(observation: Observation, value: float) -> None:
    evidence = observation.evidence
    likelihood = LIKELIHOODS[evidence.likelihood]
    if not likelihood.domain.holds(value):
        rule = likelihood.domain if np.isfinite(value) else "a finite number"
        mend = "Check the outcome's sign and unit" if evidence.outcome else "Mend the formula"
        raise refuse(
            _subject_place(observation),
            f'"{evidence.subject}" comes to {value:g} at the inputs\' values. For a {evidence.likelihood} likelihood '
            f"it is {likelihood.meaning}, and must be {rule}. {mend}, or choose another likelihood.",
        )


def _check_effect(observation: Observation, changed: list[str], problems: Problems) -> None:
    subject, names = observation.evidence.subject, ", ".join(dict.fromkeys(changed))
    if changed and observation.informed:
        problems.warn(
            observation.place,
            f'the evidence on "{subject}" is applied after the change to {names}, and may undo or offset it.',
        )
    elif changed:
        problems.warn(observation.place, f'with {names} changed, "{subject}" is fixed, so its evidence is left out.')
    elif not observation.informed:
        problems.add(
            _subject_place(observation),
            f'"{subject}" rests on no uncertain input of the priors table, so data cannot move it. Give one of its '
            "rows a distribution, or remove this evidence.",
        )


def _cut_down(
    observations: Sequence[Observation], table: PriorsTable, sampler: Sampler, formulas: Subjects, outcomes: Subjects
) -> Update:
    informed = frozenset().union(*(observation.informed for observation in observations))
    columns = np.flatnonzero([table.values[at] in informed for at in table.uncertain])
    streams = np.unique(sampler.transform.stream[columns])
    evidence = [observation.evidence for observation in observations]
    predictions, predicted = [], []
    for kind in (formulas, outcomes):
        if own := [at for at, each in enumerate(evidence) if kind is (outcomes if each.outcome else formulas)]:
            predictions.append(kind.prediction([observations[at] for at in own], columns))
            predicted += own
    predictors, constants, fingerprints = zip(*predictions, strict=True)
    likelihoods = tuple(each.likelihood for each in evidence)
    order, forward = tuple(np.argsort(predicted).tolist()), any(each.outcome for each in evidence)
    priors = [table.priors[at] for at in table.uncertain[columns]]
    families = tuple(prior.definition for prior in priors)
    structure = Structure(predictors, order, likelihoods, families, len(streams), forward)
    numbers = Numbers(
        constants=constants,
        transform=_part(sampler.transform, streams, columns),
        shapes=padded_shapes(priors),
        observed=np.array([each.observed for each in evidence]),
        size=np.array([each.size for each in evidence]),
    )
    data = (Constant(np.asarray(leaf)) for leaf in jax.tree.leaves(numbers._replace(constants=())))
    return Update(tuple(observations), columns, structure, numbers, (fingerprints, likelihoods, families, *data))


def _part(whole: Transform, streams: np.ndarray, columns: np.ndarray) -> Transform:
    shares = whole.shares[columns]
    return Transform(
        mixing=None if whole.mixing is None else whole.mixing[np.ix_(streams, streams)],
        stream=np.searchsorted(streams, whole.stream[columns]),
        quantiles=whole.quantiles[columns],
        link=whole.link[columns],
        loc=whole.loc[columns],
        scale=whole.scale[columns],
        shares=shares[:, shares.any(0)],
    )
