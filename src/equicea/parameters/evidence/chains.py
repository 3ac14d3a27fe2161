"""Runs Markov chains on the posterior with NumPyro's No-U-Turn Sampler (NUTS; Hoffman and Gelman, 2014).

We drive the NUTS kernel ourselves, in segments of a fixed number of draws. So it compiles once for any number of
draws, and progress can be shown between segments. Each chain moves in its own coordinates: see `starts`.
"""

import math
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jaxtyping import Bool, Float, Int, Shaped, UInt32
from numpyro.infer import NUTS
from numpyro.infer.hmc import HMCState
from numpyro.infer.util import ParamInfo

from equicea._core.chunks import Progress
from equicea._core.runtime import compiled
from equicea.parameters.evidence.density import Numbers, Structure, potential
from equicea.parameters.evidence.starts import Starts

_SEGMENT = 50  # the draws of each chain from one compiled call
_WARM_UP = 400  # transitions, which tune the sampler and are then discarded; a multiple of _SEGMENT

# Normal scores, and the sampler's statistics by name. Inside `_run_segment` they gain the axes draw and then chain.
_Draws = tuple[Array, dict[str, Array]]


class Tuning(NamedTuple):
    """The sampler's settings. Higher values of either are slower, but cope with a more difficult posterior."""

    acceptance: float  # the mean acceptance probability that the step size is tuned to
    thinning: int  # transitions for each draw that is kept


class Chains(NamedTuple):
    """The draws after warm-up, as independent normal scores, with the sampler's statistics under ArviZ's names."""

    scores: Float[np.ndarray, "chain draw score"]
    statistics: dict[str, Shaped[np.ndarray, "chain draw"]]


def run_chains(
    structure: Structure,
    numbers: Numbers,
    starts: Starts,
    length: int,
    tuning: Tuning,
    generator: np.random.Generator,
    progress: Progress | None = None,
) -> Chains:
    """Warm up one chain from each of `starts`, and then take `length` draws from each."""
    chain_count = len(starts.mode)
    keys = generator.integers(2**32, size=(chain_count, 2), dtype=np.uint32)
    states = _initial_states(starts, keys)

    warm_up_segments = _WARM_UP // _SEGMENT
    all_segments = warm_up_segments + math.ceil(length / _SEGMENT)
    segments = []
    for number in range(all_segments):
        thinning = 1 if number < warm_up_segments else tuning.thinning
        states, draws = _run_segment(structure, numbers, starts, tuning.acceptance, states, thinning)
        segments.append(jax.tree.map(np.asarray, draws))
        if progress:
            progress(number + 1, all_segments)

    def join(*parts: Shaped[np.ndarray, "chain segment_draw ..."]) -> Shaped[np.ndarray, "chain draw ..."]:
        return np.concatenate(parts, axis=1)[:, :length]

    scores, statistics = jax.tree.map(join, *segments[warm_up_segments:])
    return Chains(scores, statistics)


def _initialise(kernel: NUTS, start: Starts, key: UInt32[Array, "2"]) -> HMCState:
    """Set up the kernel's warm-up, and return one chain's first state."""
    return kernel.init(key, _WARM_UP, ParamInfo(start.position, start.potential, start.gradient))


@compiled({})
def _initial_states(starts: Starts, keys: UInt32[Array, "chain 2"]) -> HMCState:
    """Every chain's first state.

    The starts hold their own potential and gradient, so the kernel's potential is never called. A placeholder for it
    lets this compile once for all models.
    """
    kernel = NUTS(potential_fn=jnp.sum)
    states = jax.vmap(partial(_initialise, kernel))(starts, keys)
    # The first transition sets the energy. Overwriting it here saves compiling the draw of a momentum.
    states = states._replace(energy=states.potential_energy)
    # A weakly typed field would change its type in the first transition, so `_run_segment` would compile twice.
    return jax.tree.map(lambda field: field.astype(field.dtype), states)


@compiled({}, static_argnums=0)
def _run_segment(
    structure: Structure,
    numbers: Numbers,
    starts: Starts,
    acceptance: Float[Array, ""],
    states: HMCState,
    thinning: Int[Array, ""],
) -> tuple[HMCState, _Draws]:
    """Advance every chain by `_SEGMENT` draws, each after `thinning` transitions. Returns the new states and the draws.

    A draw counts as divergent if any transition since the previous draw diverged.
    """

    def run_chain(start: Starts, state: HMCState) -> tuple[HMCState, _Draws]:
        """One chain's state after a segment of draws, and those draws."""

        def scores_at(position: Float[Array, "position"]) -> Float[Array, "score"]:
            return start.mode + start.axes @ position

        kernel = NUTS(
            potential_fn=lambda position: potential(structure, numbers, scores_at(position)),
            target_accept_prob=acceptance,
            forward_mode_differentiation=structure.forward_mode,
        )
        _initialise(kernel, start, state.rng_key)  # only to set up the kernel: the state is carried over

        def transition(_: Array, carried: tuple[HMCState, Bool[Array, ""]]) -> tuple[HMCState, Bool[Array, ""]]:
            state, has_diverged = carried
            state = kernel.sample(state, model_args=(), model_kwargs={})
            return state, has_diverged | state.diverging

        def draw(state: HMCState, _: None) -> tuple[HMCState, _Draws]:
            """The state after `thinning` transitions, and the draw that is kept there with its diagnostics."""
            state, has_diverged = lax.fori_loop(0, thinning, transition, (state, jnp.array(False)))
            statistics = {
                "diverging": has_diverged,
                "lp": -state.potential_energy,
                "energy": state.energy,
                "n_steps": state.num_steps,
                "acceptance_rate": state.accept_prob,
                "step_size": state.adapt_state.step_size,
            }
            return state, (scores_at(state.z), statistics)

        return lax.scan(draw, state, length=_SEGMENT)

    return lax.map(lambda start_and_state: run_chain(*start_and_state), (starts, states))
