"""Evidence on what the model predicts. Only an analysis with `[[evidence]]` imports this."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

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
    """What the evidence informs. `as_written` gives that for the analysis without its changes, if it has any."""
    if any(entry.outcome for entry in settings.evidence):
        problems.stop_on_errors()  # the model is about to be run
        compiled = _over_written_horizon(compiled, source)
    written = set(source.entries)
    changed = [e for entries in table.entries.values() for e in entries if not e.default and e not in written]
    outcomes = _ModelOutcomes(source, settings, table, sampler, compiled, changed, as_written, problems)
    return plan_update(settings.evidence, table, sampler, outcomes, set(changed), source.place, problems)


def _over_written_horizon(compiled: CompiledModel, source: Source) -> CompiledModel:
    """Data describe the time horizon of the analysis file: a three-year trial stays one in a scenario of twelve."""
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
        return amounts[self.outcome].between(self.policy, 0).summed(np.array(self.members))


class _Subject(NamedTuple):
    target: _Target
    probed: Constant  # its values at the probes, by which two variants can be told apart


@dataclass(frozen=True)
class _Predictor:
    """The targets as a JAX function of the inputs that the evidence updates."""

    pipeline: Pipeline
    updated: tuple[int, ...]  # positions among the values
    targets: tuple[_Target, ...]

    def __call__(self, constants: tuple[Array, Array | None], inputs: Array) -> Array:
        values, threshold = constants
        levels, _ = self.pipeline(values.at[np.array(self.updated)].set(inputs))
        amounts = dict(amounts_of(levels, threshold))
        return jnp.stack([target.pick(amounts).value for target in self.targets])


@dataclass(frozen=True, eq=False)
class _ModelOutcomes:
    """Checks evidence on an outcome, and finds the inputs that it informs by running the model at probes."""

    source: Source
    settings: Settings
    table: PriorsTable
    sampler: Sampler
    compiled: CompiledModel
    changed: list[Entry]
    as_written: Callable[[], Update | None] | None
    problems: Problems

    @np.errstate(all="ignore")  # the probes reach values that the model is not meant for
    def examine(self, evidence: Evidence, place: Place) -> Examined:
        table = self.table
        target = self._target(evidence, place)
        base = table.base[table.uncertain]

        def probe(inputs: np.ndarray) -> Probed:
            return Probed(*target.pick(self._outcomes_at(inputs)))

        probed = Probed(*target.pick(self._outcomes_at_probes))
        is_read = depends_on(probe, base, self._probes, self.sampler.block_of_input)
        read = [table.values[at] for at in table.uncertain[is_read]]
        if read and self.compiled.pipeline.model.outside and target.outcome not in self.settings.outcomes:
            self.problems.warn(
                place,
                "the files' draws enter this evidence at their means, and are not updated. Allow for their spread in "
                "the data's error, or the inputs of the priors table will be known too precisely.",
            )
        subject, changed = _Subject(target, Constant(probed.values)), self._names_changed(read)
        before = self._subjects_as_written.get(place) if changed else None
        if before and probed.matches(before.probed.array):  # the changes do not reach this outcome
            subject, changed = before, []
        return Examined(subject, probe(base[None]).values.item(), read, changed)

    def prediction(self, observations: Sequence[Observation], columns: np.ndarray) -> Prediction:
        subjects = tuple(observation.subject for observation in observations)
        updated, targets = tuple(self.table.uncertain[columns].tolist()), tuple(each.target for each in subjects)
        priced = any(target.outcome in _NEED_A_THRESHOLD for target in targets)
        constants = self.table.base, stated_threshold(self.settings) if priced else None
        return Prediction(_Predictor(self.compiled.pipeline, updated, targets), constants, subjects)

    def _target(self, evidence: Evidence, place: Place) -> _Target:
        settings, known = self.settings, self._outcomes_at_probes
        if evidence.outcome not in known:
            remedy = nearest(evidence.outcome, known)
            if evidence.outcome in _NEED_A_THRESHOLD:
                remedy = "It needs health, public_cost and a [decision] with a threshold."
            raise refuse(place.under("outcome"), f'the analysis has no outcome "{evidence.outcome}". {remedy}')
        policy = _position(evidence.policy or "", settings.policies, "a policy", place.under("policy"))
        if policy == 0:
            raise refuse(
                place.under("policy"),
                f'outcomes are differences from the status quo, so those of "{evidence.policy}" are 0. Name another '
                "policy; or, for data on the status quo itself, write a formula as of.",
            )
        everyone, _ = memberships(settings, len(settings.groups))
        group = everyone[_position(evidence.group or ALL, everyone, "a group", place.under("group"))]
        labels, members = memberships(settings, known[evidence.outcome].value.shape[-1])
        if group not in labels:
            message = f"{evidence.outcome} is known for everyone only, since nothing shares the cost out among groups."
            raise refuse(place.under("group"), f"{message} Give each group's population, or remove this key.")
        return _Target(evidence.outcome, policy, tuple(members[:, labels.index(group)].tolist()))

    def _names_changed(self, read: list[Entry]) -> list[str]:
        """The rows and settings that differ from the analysis as written, less inputs that are not read."""
        idle = {self.table.values[at] for at in self.table.uncertain} - set(read)
        written = self.source.settings
        options = [name for name, choice in self.settings.options.items() if written.options.get(name) != choice]
        return [
            *(entry.name for entry in self.changed if entry not in idle),
            *(f"options.{name}" for name in options),
            *(["decision.threshold"] if stated_threshold(written) != stated_threshold(self.settings) else []),
        ]

    @cached_property
    def _subjects_as_written(self) -> dict[Place, _Subject]:
        """Empty if the analysis runs only with its changes."""
        with contextlib.suppress(InputError):
            if update := self.as_written and self.as_written():
                return {observation.place: observation.subject for observation in update.observations}
        return {}

    @cached_property
    def _probes(self) -> np.ndarray:
        return probe_inputs(self.sampler)

    @cached_property
    def _outcomes_at_probes(self) -> dict[str, Amount]:
        return self._outcomes_at(self._probes)

    def _outcomes_at(self, inputs: np.ndarray) -> dict[str, Amount]:
        levels, _ = self.compiled.at_inputs(inputs)
        priced = {"health", "public_cost"} <= levels.keys()
        return dict(amounts_of(levels, stated_threshold(self.settings) if priced else None))


def _position(typed: str, known: Sequence[str], kind: str, place: Place) -> int:
    folded = [fold(name) for name in known]
    if fold(typed) not in folded:
        raise refuse(place, f'"{typed}" is not {kind}. {nearest(typed, known)}')
    return folded.index(fold(typed))
