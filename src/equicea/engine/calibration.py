"""Calibration: updating the inputs with data on an outcome that the model predicts, such as deaths averted in a trial.

The updating itself is in `parameters/evidence/`, which knows nothing of models. This module tells it which inputs an
outcome depends on, and how to predict the outcome from them. Only an analysis with `[[evidence]]` imports it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from equicea._core.errors import InputError, Place, Problems, nearest, refuse
from equicea._core.labels import ALL, fold
from equicea.decision.outcomes import Amount, amounts_of, memberships, stated_threshold
from equicea.engine.source import Source
from equicea.models.pipeline import CompiledModel, Pipeline
from equicea.parameters.constant import Constant
from equicea.parameters.entries import Entry
from equicea.parameters.evidence.probing import Probed, depends_on, probe_inputs
from equicea.parameters.evidence.subjects import Examined, Observation, Prediction
from equicea.parameters.evidence.update import Update, plan_update
from equicea.parameters.moves import over_cycles
from equicea.parameters.sampling import Sampler
from equicea.parameters.table import PriorsTable
from equicea.settings.analysis import Settings
from equicea.settings.evidence import Evidence

_NEED_A_THRESHOLD = ("opportunity_cost", "net_health_benefit")


def plan_calibration(
    source: Source,
    settings: Settings,
    table: PriorsTable,
    sampler: Sampler,
    compiled: CompiledModel,
    as_written: Callable[[], Update | None] | None,
    problems: Problems,
) -> Update | None:
    """Checks the evidence, and plans the update of the inputs that it informs.

    In a scenario, `as_written` gives the plan for the analysis without the scenario's changes. Otherwise it is None.
    """
    if any(entry.outcome for entry in settings.evidence):
        problems.stop_on_errors()  # the model is about to be run
        compiled = _over_written_horizon(compiled, source)
    written = set(source.entries)
    changed = []
    for entries in table.entries.values():
        changed += [entry for entry in entries if not entry.default and entry not in written]
    outcomes = _ModelOutcomes(source, settings, table, sampler, compiled, changed, as_written, problems)
    return plan_update(settings.evidence, table, sampler, outcomes, set(changed), source.place, problems)


def _over_written_horizon(compiled: CompiledModel, source: Source) -> CompiledModel:
    """The model over the time horizon of the analysis file, even in a scenario that changes the horizon.

    The data describe that horizon: a three-year trial is still one in a scenario of twelve years.
    """
    if source.settings.cohort is None:
        return compiled
    program = over_cycles(compiled.pipeline.program, source.settings.cohort.cycles, source.place)
    return replace(compiled, pipeline=replace(compiled.pipeline, program=program))


class _Target(NamedTuple):
    """The outcome that some data measure: one policy's difference from the status quo, in some of the groups."""

    outcome: str
    policy: int
    members: tuple[float, ...]  # 1 for each group that counts

    def pick(self, amounts: dict[str, Amount]) -> Amount:
        """This target, out of all the model's outcomes."""
        against_status_quo = amounts[self.outcome].between(self.policy, 0)
        return against_status_quo.summed(np.array(self.members))


class _Subject(NamedTuple):
    """What one piece of evidence is about. Where two variants have equal subjects, it says the same of both."""

    target: _Target
    probed: Constant  # its values at the probes, by which two variants can be told apart


@dataclass(frozen=True)
class _Predictor:
    """The targets as a JAX function of the inputs that the evidence updates."""

    pipeline: Pipeline
    updated: tuple[int, ...]  # positions among the values
    targets: tuple[_Target, ...]

    def __call__(
        self, constants: tuple[Array, Array | None], inputs: Float[Array, " input"]
    ) -> Float[Array, " target"]:
        """The model's value for each target, with the updated inputs set to `inputs`."""
        values, threshold = constants
        values = values.at[np.array(self.updated)].set(inputs)
        levels, _ = self.pipeline(values)
        amounts = dict(amounts_of(levels, threshold))
        return jnp.stack([target.pick(amounts).value for target in self.targets])


@dataclass(frozen=True, eq=False)
class _ModelOutcomes:
    """Checks evidence on an outcome, and finds the inputs that it informs.

    The model is a black box, so it is run at probes: a few scattered sets of inputs. An outcome depends on the inputs
    that cannot be held at their base values without changing it at some probe.
    """

    source: Source
    settings: Settings
    table: PriorsTable
    sampler: Sampler
    compiled: CompiledModel
    changed: list[Entry]  # the rows that a scenario has added or replaced
    as_written: Callable[[], Update | None] | None
    problems: Problems

    @np.errstate(all="ignore")  # the probes reach values that the model is not meant for
    def examine(self, evidence: Evidence, place: Place) -> Examined:
        """The evidence's outcome, its base value, the inputs that it depends on, and the changes that may alter it."""
        table = self.table
        target = self._target(evidence, place)
        base_inputs = table.base[table.uncertain]

        def target_at(inputs: Float[np.ndarray, "probe input"]) -> Probed:
            return Probed(*target.pick(self._outcomes_at(inputs)))

        at_probes = Probed(*target.pick(self._outcomes_at_probes))
        is_read = depends_on(target_at, base_inputs, self._probes, self.sampler.block_of_input)
        inputs_read = [table.values[position] for position in table.uncertain[is_read]]

        uses_outside_draws = self.compiled.pipeline.model.outside and target.outcome not in self.settings.outcomes
        if inputs_read and uses_outside_draws:
            self.problems.warn(
                place,
                "the files' draws enter this evidence at their means, and are not updated. Allow for their spread in "
                "the data's error, or the inputs of the priors table will be known too precisely.",
            )

        subject = _Subject(target, Constant(at_probes.values))
        names_changed = self._names_changed(inputs_read)
        subject_as_written = self._subjects_as_written.get(place) if names_changed else None
        if subject_as_written and at_probes.matches(subject_as_written.probed.array):
            # The scenario's changes do not reach this outcome.
            subject, names_changed = subject_as_written, []
        base_value = target_at(base_inputs[None]).values.item()
        return Examined(subject, base_value, inputs_read, names_changed)

    def prediction(self, observations: Sequence[Observation], columns: Int[np.ndarray, " input"]) -> Prediction:
        """The observations' outcomes as a JAX function of some uncertain inputs: those at the positions `columns`."""
        subjects = tuple(observation.subject for observation in observations)
        targets = tuple(subject.target for subject in subjects)
        updated_positions = tuple(self.table.uncertain[columns].tolist())
        predictor = _Predictor(self.compiled.pipeline, updated_positions, targets)

        needs_threshold = any(target.outcome in _NEED_A_THRESHOLD for target in targets)
        threshold = stated_threshold(self.settings) if needs_threshold else None
        return Prediction(predictor, (self.table.base, threshold), subjects)

    def _target(self, evidence: Evidence, place: Place) -> _Target:
        """The outcome, policy and groups that the evidence names. Refuses any that the analysis does not have."""
        settings, outcomes = self.settings, self._outcomes_at_probes
        if evidence.outcome not in outcomes:
            remedy = nearest(evidence.outcome, outcomes)
            if evidence.outcome in _NEED_A_THRESHOLD:
                remedy = "It needs health, public_cost and a [decision] with a threshold."
            raise refuse(place.under("outcome"), f'the analysis has no outcome "{evidence.outcome}". {remedy}')

        policy = _position(evidence.policy or "", settings.policies, "a policy", place.under("policy"))
        if policy == 0:
            raise refuse(
                place.under("policy"),
                f'outcomes are differences from the status quo, so those of "{evidence.policy}" are 0. Name another '
                'policy; or, for data on the status quo itself, write a formula under the key "of".',
            )

        all_labels, _ = memberships(settings, len(settings.groups))
        group = all_labels[_position(evidence.group or ALL, all_labels, "a group", place.under("group"))]
        groups_in_outcome = outcomes[evidence.outcome].value.shape[-1]  # 1 if it is known only as a total
        labels, members = memberships(settings, groups_in_outcome)
        if group not in labels:
            message = f"{evidence.outcome} is known for everyone only, since nothing shares the cost out among groups."
            raise refuse(place.under("group"), f"{message} Give each group's population, or remove this key.")
        is_member = members[:, labels.index(group)]
        return _Target(evidence.outcome, policy, tuple(is_member.tolist()))

    def _names_changed(self, inputs_read: list[Entry]) -> list[str]:
        """The rows and settings that differ from the analysis as written, except uncertain inputs that are not read."""
        uncertain = {self.table.values[position] for position in self.table.uncertain}
        not_read = uncertain - set(inputs_read)
        names = [entry.name for entry in self.changed if entry not in not_read]

        written = self.source.settings
        for option, choice in self.settings.options.items():
            if written.options.get(option) != choice:
                names.append(f"options.{option}")
        if stated_threshold(written) != stated_threshold(self.settings):
            names.append("decision.threshold")
        return names

    @cached_property
    def _subjects_as_written(self) -> dict[Place, _Subject]:
        """The subject of each piece of evidence without the scenario's changes, by its place in the analysis file."""
        if self.as_written is None:
            return {}
        try:
            update = self.as_written()
        except InputError:  # the analysis runs only with its changes
            return {}
        if update is None:
            return {}
        return {observation.place: observation.subject for observation in update.observations}

    @cached_property
    def _probes(self) -> Float[np.ndarray, "probe input"]:
        return probe_inputs(self.sampler)

    @cached_property
    def _outcomes_at_probes(self) -> dict[str, Amount]:
        return self._outcomes_at(self._probes)

    def _outcomes_at(self, inputs: Float[np.ndarray, "probe input"]) -> dict[str, Amount]:
        """Runs the model at each row of uncertain inputs, and gives every outcome by name."""
        levels, _ = self.compiled.at_inputs(inputs)
        has_health_and_cost = {"health", "public_cost"} <= levels.keys()
        threshold = stated_threshold(self.settings) if has_health_and_cost else None
        return dict(amounts_of(levels, threshold))


def _position(typed: str, known: Sequence[str], kind: str, place: Place) -> int:
    """The position of a typed label among the known ones, however it is capitalised. Refuses an unknown one."""
    known_without_case = [fold(name) for name in known]
    if fold(typed) not in known_without_case:
        raise refuse(place, f'"{typed}" is not {kind}. {nearest(typed, known)}')
    return known_without_case.index(fold(typed))
