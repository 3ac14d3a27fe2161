"""How JAX is set up for us: float64, and compiling with XLA's options."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from equicea._core.cache import keeping_compiled

# Process-wide, because a scoped switch falls back to float32 under a caller's own jit or grad.
jax.config.update("jax_enable_x64", True)
# Having freed a block this large, glibc keeps smaller ones for reuse, where it would map each temporary array afresh.
np.empty(30 * 2**20, np.uint8)

# For functions that run on every draw: use AVX-512 where the processor has it.
RUN_QUICKLY = {"xla_cpu_prefer_vector_width": 512}
# For those of them that `chunks` runs: one thread each, since every core has a chunk of its own.
RUN_IN_CHUNKS = RUN_QUICKLY | {"xla_disable_hlo_passes": "cpu-parallel-task-assigner"}
# For functions that run on a few rows: these compile about three times as fast, and run about half as fast.
COMPILE_QUICKLY: dict[str, Any] = {"xla_backend_optimization_level": 0}
if jax.__version_info__ < (0, 12):  # later releases refuse this option, and a refusal costs a second trace
    COMPILE_QUICKLY["xla_cpu_use_fusion_emitters"] = False
_VERSIONS_KEPT = 16
_unknown_options: set[str] = set()


def compiled(options: dict[str, Any], static_argnums: int | tuple[int, ...] = ()) -> Callable[[Callable], Callable]:
    """`jax.jit` that keeps the code for its latest static arguments only, where JAX would keep every edited model.

    A function with XLA `options` may be called from the host only. They change speed alone, so any that a release of
    XLA does not know is dropped.
    """
    static = (static_argnums,) if isinstance(static_argnums, int) else static_argnums

    def decorate(function: Callable) -> Callable:
        @functools.lru_cache(_VERSIONS_KEPT)
        def jitted(*fixed: Any) -> Callable:
            def bound(arguments: dict[int, Any]) -> Any:
                arguments = arguments | dict(zip(static, fixed, strict=True))
                return function(*(arguments[at] for at in range(len(arguments))))

            bound.__name__ = function.__name__
            known = {name: value for name, value in options.items() if name not in _unknown_options}
            return jax.jit(bound, compiler_options=known or None)

        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            traced = {at: argument for at, argument in enumerate(arguments) if at not in static}
            try:
                with keeping_compiled():
                    return jitted(*(arguments[at] for at in static))(traced)
            except jax.errors.JaxRuntimeError as error:
                unknown = {name for name in options if name in str(error)}
                if not unknown:
                    raise
                _unknown_options.update(unknown)
                jitted.cache_clear()
                return call(*arguments)

        return call

    return decorate
