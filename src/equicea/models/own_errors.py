"""Explains an error in the user's own model: its file and line, and what someone new to JAX can do about it."""

import functools
import inspect
import linecache
import pickle
import random
import re
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import jax
import numpy as np

from equicea._core.errors import InputError, Place, refuse

_TRACED = "JAX runs the function once, with placeholders for the parameters, so"
# The first whose pattern is found in the error's name and text applies.
_ADVICE = {
    "TracerBoolConversion|truth value of an array": (
        f"{_TRACED} Python's if, while, and, or, min and max cannot look at their values. Write "
        "jnp.where(x > 0, a, b) for an if, & and | for and and or, and jnp.minimum or jnp.maximum for min and max."
    ),
    "TracerArrayConversion|setting an array element with a sequence": (
        f"{_TRACED} NumPy, SciPy and pandas cannot compute with them. Use jax.numpy (import jax.numpy as jnp): "
        "jnp.exp for np.exp, jnp.stack for np.array, jnp.zeros for an array to fill, and jnp.array(table)[year] to "
        "look something up within lax.scan."
    ),
    "NonConcreteBooleanIndex": f"{_TRACED} x[condition] has no known size. Write jnp.where(condition, x, 0).",
    r"TracerIntegerConversion|Only integer scalar arrays|`length` argument|jnp\.arange|Shapes must be": (
        f"{_TRACED} a parameter cannot set an index, a size or the length of a loop. Use a plain Python number, such "
        "as YEARS = 40, and to stop early multiply each cycle by (year < horizon). To look something up in a list "
        "within lax.scan, write jnp.array(table)[year]."
    ),
    "ConcretizationType|Only scalar arrays can be converted": (
        f"{_TRACED} float(), int(), .item() and the math module cannot read their values. Keep them as arrays, and "
        "use jax.numpy (import jax.numpy as jnp): jnp.exp for math.exp, and so on. The length of a loop must be a "
        "plain Python number."
    ),
    r"Tracer\.__format__": f'{_TRACED} there is no number to format. Write jax.debug.print("{{{{}}}}", x).',
    "Pred must be a scalar": "lax.cond takes one condition, and this is an array. Write jnp.where(condition, a, b).",
    "string indexing|Tracer has no attribute '?(loc|iloc|values|columns)": (
        "an argument is a plain array of policy × group, with no labels. Pick by position, in the order of the "
        "analysis file: x[0] is the status quo, and x[:, 0] the first group."
    ),
    "Tracer has no attribute '?(scale|low_rank|high_rank)": (
        "this takes a distribution of incomes, not a number. Make one with equicea.equations.gamma_income."
    ),
    "requires ndarray or scalar arguments|is not a valid JAX type": (
        "JAX needs an array here ({error}). Write jnp.stack([a, b]) for a list, and jnp.arange(n) for range(n)."
    ),
    "xor does not accept": "in Python, ^ is not a power. Write x ** 2.",
    "scan body output must be a pair": (
        "a step of lax.scan returns two things: the next state, and what to keep of this cycle (or None)."
    ),
    "arrays are immutable|does not support item assignment": (
        "a JAX array cannot be changed in place. Write x = x.at[i].set(y) for x[i] = y."
    ),
    "carry input and carry output": (
        "the state that a step of lax.scan returns must have the shape and type of the state that it got. Start from "
        "arrays shaped like the parameters, such as jnp.zeros_like(population). ({error})"
    ),
    "(?i)incompatible shapes|Too many indices|Cannot (concatenate|stack) arrays|dot_general requires": (
        "the shapes do not fit ({error}). Every argument is an array of policy × group, and × condition if the "
        "analysis lists conditions. x[:, :, None] adds an axis at the end. To work with single numbers, as in a "
        "transition matrix, write that part as a function and call jnp.vectorize(function)(a, b)."
    ),
    "out of bounds for axis": (
        "that index is past the end. Python counts from 0, so the status quo is x[0], the first group x[:, 0] and "
        "the last x[:, -1]."
    ),
    "do not support JVP|Differentiation rule": (
        "JAX cannot differentiate the model, which the sensitivity analysis needs ({error}). Write it with jax.numpy."
    ),
    "ModuleNotFound": "{error}. Install that package, or put its file beside this one and import it at the top.",
    "attempted relative import": "a model's file is in no package. Import a file beside it by name, with no dot.",
    "FileNotFound": (
        "{error}. A path counts from the folder where you run equicea. For a file beside this one, write "
        'Path(__file__).parent / "name.csv", with Path from pathlib.'
    ),
    "SystemExit": "the code ends the program. Remove that call.",
}
_CHECK_INDICES = "jax_check_static_indices"
_NOT_THE_USERS = (Path(__file__).parents[1], *(Path(sysconfig.get_path(n)) for n in ("stdlib", "purelib", "platlib")))


def place_of(function: Callable[..., Any]) -> Place:
    """Where a function is defined, under any decorators."""
    while isinstance(function, functools.partial):
        function = function.func
    code = getattr(inspect.unwrap(function), "__code__", None)
    return Place(key="model") if code is None else Place(code.co_filename, key=f"line {code.co_firstlineno}")


@contextmanager
def explained(source: Callable[..., Any] | Path) -> Iterator[None]:
    """Turns whatever a function or a file raises in the block into an `InputError`, with the original as its cause."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        place = Place(str(source)) if isinstance(source, Path) else place_of(source)
        advice = _advice(error)
        if found := _last_own_line(error, place.file):
            linecache.checkcache(found[0])
            place, text = Place(found[0], key=f"line {found[1]}"), linecache.getline(*found).strip()
            advice = f"`{text[:100]}` fails: {advice}" if text else advice
        raise refuse(place, advice) from error


@contextmanager
def no_silent_faults(function: Callable[..., Any]) -> Iterator[None]:
    """Left to itself, JAX reads the last element for an index past the end, and freezes random numbers."""
    checking, random_state = jax.config.values[_CHECK_INDICES], _random_state()
    jax.config.update(_CHECK_INDICES, True)
    try:
        yield
    finally:
        jax.config.update(_CHECK_INDICES, checking)
    if _random_state() != random_state:
        raise refuse(
            place_of(function),
            "the model draws random numbers, but JAX runs it once, so every draw would get the same ones. Make each "
            "an argument, with a distribution in the priors table. For a fixed sample, use np.random.default_rng(1).",
        )


def _random_state() -> bytes:
    return pickle.dumps((np.random.get_state(), random.getstate()))


def _advice(error: BaseException) -> str:
    text = error.msg if isinstance(error, SyntaxError) else str(error)
    whole = f"{type(error).__name__}: {text}"
    advice = next((a for pattern, a in _ADVICE.items() if re.search(pattern, whole)), "{error}. Correct the code.")
    return advice.format(error=whole.partition("\n")[0][:300].rstrip(".: "))


def _last_own_line(error: BaseException, own_file: str) -> tuple[str, int] | None:
    if isinstance(error, SyntaxError) and error.filename and error.lineno:
        return error.filename, error.lineno
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        file = frame.f_code.co_filename
        in_library = "site-packages" in file or any(Path(file).is_relative_to(home) for home in _NOT_THE_USERS)
        if file == own_file or (Path(file).is_file() and not in_library):
            return file, line
    return None
