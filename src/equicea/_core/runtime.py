"""Sets JAX to 64-bit floats on import, and provides `compiled`: our `jax.jit`, with options for the XLA compiler."""

import functools
from collections.abc import Callable, Hashable, Mapping

import jax
import numpy as np
from jaxtyping import PyTree

from equicea._core.cache import keeping_compiled

# Process-wide, because a scoped switch falls back to float32 under a caller's own jit or grad.
jax.config.update("jax_enable_x64", True)
# Allocate and free one large block. After that, glibc reuses freed memory for smaller arrays. Otherwise it would ask
# the system for each temporary array afresh, which is slow.
np.empty(30 * 2**20, np.uint8)

# For functions that run on every draw: use AVX-512 where the processor has it.
RUN_QUICKLY = {"xla_cpu_prefer_vector_width": 512}
# For those of them that `chunks` runs: one thread each, since every core has a chunk of its own.
RUN_IN_CHUNKS = RUN_QUICKLY | {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}
# The same, but XLA keeps each `lax.optimization_barrier`. It usually drops them before it fuses loops, and then works
# out a costly array again in every loop that reads it.
RUN_WITH_BARRIERS = RUN_QUICKLY | {"xla_disable_hlo_passes": "cpu-parallel-task-assigner,cse_barrier_expander"}
# For functions that run on a few rows: these compile about three times as fast, and run about half as fast.
COMPILE_QUICKLY: dict[str, int | bool] = {"xla_backend_optimization_level": 0}
if jax.__version_info__ < (0, 12):  # later releases refuse this option, and a refusal costs a second trace
    COMPILE_QUICKLY["xla_cpu_use_fusion_emitters"] = False
_VERSIONS_KEPT = 16  # of each function, for different static arguments
_unknown_options: set[str] = set()  # those that the installed XLA has refused


def compiled(
    options: Mapping[str, object], static_argnums: int | tuple[int, ...] = ()
) -> Callable[[Callable], Callable]:
    """A decorator like `jax.jit`, for functions that take positional arguments only. It differs in three ways:

    - Only the code for the latest static arguments stays in memory. JAX would keep it for every edit of a model.
    - The code is also kept on disk, for the next process.
    - XLA `options` affect only speed, so any that the installed XLA does not know is dropped. A function that has
      options cannot be called from inside another JAX transformation.
    """
    static_positions = (static_argnums,) if isinstance(static_argnums, int) else static_argnums

    def decorate(function: Callable) -> Callable:
        @functools.lru_cache(_VERSIONS_KEPT)
        def jitted_for(*static_values: Hashable) -> Callable:
            """The function with these static arguments built in. It takes the others as a dict, by position."""
            static = dict(zip(static_positions, static_values, strict=True))

            def with_static(traced: dict[int, PyTree]) -> PyTree:
                arguments = traced | static
                return function(*(arguments[position] for position in range(len(arguments))))

            with_static.__name__ = function.__name__
            known_options = {name: value for name, value in options.items() if name not in _unknown_options}
            return jax.jit(with_static, compiler_options=known_options or None)

        @functools.wraps(function)
        def call(*arguments: PyTree) -> PyTree:
            static_values = [arguments[position] for position in static_positions]
            traced = {position: value for position, value in enumerate(arguments) if position not in static_positions}
            try:
                with keeping_compiled():
                    return jitted_for(*static_values)(traced)
            except jax.errors.JaxRuntimeError as error:
                refused = {name for name in options if name in str(error)}
                if not refused:
                    raise
                _unknown_options.update(refused)
                jitted_for.cache_clear()
                return call(*arguments)

        return call

    return decorate


def is_being_traced(*arguments: object) -> bool:
    """Whether a caller's `jit`, `vmap` or `grad` is at work here. Only the outermost function may have XLA options."""
    under_jit = jax.numpy.zeros(()) + 0  # a tracer there, even if no argument is one
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves((arguments, under_jit)))
