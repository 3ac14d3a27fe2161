"""Makes a model of the user's own function: its arguments are the parameters, and it returns a dict of totals."""

import hashlib
import inspect
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from equicea._core.errors import Place, Problems, nearest, refuse
from equicea._core.labels import AXES
from equicea.models.levels import LEVELS, NAMED
from equicea.models.model import Arrays, ByPolicyAndGroup, Context, Model
from equicea.models.own_errors import explained, no_silent_faults, place_of
from equicea.models.people import PEOPLE
from equicea.parameters.declaration import ANY, Parameter
from equicea.parameters.table import PriorsTable
from equicea.settings.analysis import Settings

_SOURCE_LINES = re.compile(r"^#loc.*\n| loc\(#loc\d*\)", re.MULTILINE)
_EXAMPLE = 'return {"health": health, "public_cost": cost}'
# Arguments that suggest another idea of how the function is called. These words show if the table has no such rows.
_MISTAKEN = {
    **dict.fromkeys(AXES, "an argument of the model's function, which gets all policies and groups at once, as arrays"),
    **dict.fromkeys(
        ("params", "parameters"), "an argument of the model's function, which needs one for each parameter"
    ),
}


def own_model(function: Callable[..., Any], settings: Settings, files: tuple[Path, ...] = ()) -> Model:
    """What was compiled for an earlier version of the function is used again only if the two compute the same."""
    place = place_of(function)
    try:
        arguments = inspect.signature(function).parameters
    except (TypeError, ValueError):
        raise refuse(place, "the model's arguments cannot be read. Write it as a function, with def.") from None
    people = {parameter.name: replace(parameter, required=False) for parameter in PEOPLE}
    problems, taken = Problems(), {}
    for name, argument in arguments.items():
        with problems.gathering():
            taken[name] = _declare(argument, people.get(name), place)
    problems.stop_on_errors()
    labels = settings.labels
    named = tuple(name for name, outcome in settings.outcomes.items() if outcome.formula is None)
    own = _Function(function, tuple(taken), labels.shape if labels.conditions else labels.shape[:2], named)
    return Model(settings.model, tuple((people | taken).values()), own, reviews=(_OwnReview(own),), files=files)


def _declare(argument: inspect.Parameter, known: Parameter | None, place: Place) -> Parameter:
    name, default = argument.name, argument.default
    if argument.kind not in (argument.POSITIONAL_OR_KEYWORD, argument.KEYWORD_ONLY):
        raise refuse(
            place,
            f'the argument "{name}" cannot be filled from the priors table. Name each parameter as an argument of '
            "its own, with no *args, **kwargs or /, so that a misspelt row cannot go unnoticed.",
        )
    parameter = known or Parameter(name, "an argument of the model's function", valid=ANY)
    if default is argument.empty:
        return replace(parameter, required=True, meaning=_MISTAKEN.get(name, parameter.meaning))
    if isinstance(default, bool) or not isinstance(default, Real) or not math.isfinite(default):
        return parameter  # without rows it is not passed, and the function's default holds
    # Without rows a whole number stays a Python int, which can count the cycles of a loop.
    return replace(parameter, default=float(default), absent_without_rows=isinstance(default, Integral))


@dataclass(frozen=True, eq=False)
class _Function:
    """Equal to another that was traced to the same arithmetic, whatever files and globals each has read."""

    function: Callable[..., Any]
    names: tuple[str, ...]
    shape: tuple[int, ...]  # of every argument: policy × group, and × condition if the analysis lists any
    named: tuple[str, ...]  # the `[outcomes.NAME]` without a formula, which it must return
    digests: dict[tuple[str, ...], object] = field(default_factory=dict)  # by the arguments that were passed

    def __hash__(self) -> int:
        return hash((self.names, self.shape))

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, _Function) and bool(self.digests) and self.digests == other.digests)

    def __call__(self, given: Arrays, context: Context) -> ByPolicyAndGroup:
        whole = {name: jnp.broadcast_to(given[name], context.shape) for name in self.names if name in given}
        levels = self._traced({name: array.reshape(self.shape) for name, array in whole.items()})
        return {name: context.summed(x) if x.ndim == len(AXES) else context.shared(x) for name, x in levels.items()}

    def review(self, table: PriorsTable, problems: Problems) -> None:
        """Traces the function, so that its faults show before anything is drawn."""
        array = jax.ShapeDtypeStruct(self.shape, jnp.float64)
        arguments = {name: array for name in self.names if name in table.entries}
        if tuple(arguments) in self.digests:
            return

        def with_slopes(given: dict[str, Array]) -> Any:
            return jax.jvp(self._traced, (given,), (given,))

        with problems.gathering(), explained(self.function):
            constants = jax.make_jaxpr(with_slopes)(arguments).consts
            if any(isinstance(constant, jax.core.Tracer) for constant in constants):  # JAX would fail only later
                raise refuse(
                    place_of(self.function),
                    "the model uses a value that a step of lax.scan stored outside itself, as with list.append. JAX "
                    "runs the step once, with placeholders. Return the value as the step's second result, and lax.scan "
                    "stacks it over the cycles.",
                )
            self.digests[tuple(arguments)] = _digest(with_slopes, arguments)

    @cached_property
    def _traced(self) -> Callable[[dict[str, Array]], ByPolicyAndGroup]:
        """JAX keeps the first trace, so the user's code runs once however the model is transformed."""

        def call(arguments: dict[str, Array]) -> ByPolicyAndGroup:
            with explained(self.function), no_silent_faults(self.function):
                return self._checked(self.function(**arguments))

        return jax.jit(call)

    def _checked(self, result: Any) -> ByPolicyAndGroup:
        place = place_of(self.function)
        if not isinstance(result, Mapping) or not result:
            got = "nothing" if result is None or isinstance(result, Mapping) else "something other than a dict"
            raise refuse(place, f"the model returns {got}. End it with a dict of levels, as in {_EXAMPLE}.")
        problems, levels = Problems(), {}
        for name, level in result.items():
            with problems.gathering():
                levels[NAMED + name if name in self.named else name] = self._level(name, level, place)
        for name in (name for name in self.named if name not in result):
            problems.add(place, f'[outcomes.{name}] has no formula. Give it one, or return "{name}" from the model.')
        problems.stop_on_errors()
        return levels

    def _level(self, name: Any, given: Any, place: Place) -> Array:
        if name not in (*LEVELS, *self.named):
            raise refuse(
                place,
                f'the model returns "{name}", which is not a level. Return totals under each policy, from which the '
                f"gains are worked out; for one of your own, add [outcomes.{name}] to the analysis file. "
                f"{nearest(str(name), (*LEVELS, *self.named))}",
            )
        if isinstance(given, Real) and given == 0:
            return jnp.zeros(self.shape[:2])
        try:
            level = jnp.asarray(given)
        except (TypeError, ValueError):
            level = None
        if level is None or jnp.iscomplexobj(level):
            raise refuse(place, f'the model\'s "{name}" is not an array of real numbers. Return one array for it.')
        # Nothing is broadcast: a national total would count once in every group.
        if level.shape not in (self.shape, self.shape[:2]):
            raise refuse(place, f'the model\'s "{name}" has shape {level.shape}. {self._wanted(level.shape)}')
        return level.astype(float)

    def _wanted(self, got: tuple[int, ...]) -> str:
        shapes = " or ".join(f"{self.shape[:n]}, {' × '.join(AXES[:n])}" for n in range(2, len(self.shape) + 1))
        if sorted(got) == sorted(self.shape):
            remedy = "Its axes are in another order: transpose it, as in x.T."
        elif len(got) > len(self.shape) and got[1:] in (self.shape, self.shape[:2]):
            remedy = "If its first axis is the cycles, add them up with x.sum(axis=0)."
        elif len(got) > len(self.shape):
            remedy = "Add up the further axis, as in x.sum(axis=-1) for the last."
        else:
            remedy = "Every argument has that shape: do not add up over policies or groups, or pick one of them."
        return f"It must be {shapes}. {remedy}"


@dataclass(frozen=True)
class _OwnReview:
    """A bound method would be equal only for the very same function."""

    own: _Function

    def __call__(self, table: PriorsTable, context: Context, place: Place, problems: Problems) -> None:
        self.own.review(table, problems)


def _digest(function: Callable[..., Any], arguments: Any) -> object:
    """Of the whole program, constants included. One that calls back into Python could do anything, so has no equal."""
    try:
        exported = jax.export.export(jax.jit(function))(arguments)
    except (NotImplementedError, ValueError):
        return object()
    program = _SOURCE_LINES.sub("", exported.mlir_module())
    return hashlib.sha256(f"{exported.out_tree}{program}".encode()).digest()
