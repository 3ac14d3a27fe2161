"""Running an iterative, elementwise computation efficiently over arrays of any shape, under `vmap` and `grad`.

Left to itself, `vmap` makes every element wait for the slowest, runs both branches of a condition, and puts short axes
innermost, where XLA cannot use vector instructions. And a loop of unknown length has no reverse-mode derivative. So the
arguments are cut into flat blocks of one size, and derivatives are taken in forward mode within each block.

A kernel is a function of flat arrays of length `BLOCK`, in which each element's result depends on its own arguments
alone.
"""

import functools
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_batching import custom_vmap
from jax.custom_derivatives import SymbolicZero
from jax.typing import ArrayLike
from jaxtyping import Float

BLOCK = 512
_Arrays = tuple[Array, ...]
_Kernel = Callable[..., _Arrays]  # here a kernel may have several results, so that it can give its slopes too


def in_blocks(kernel: Callable[..., Array]) -> Callable[..., Array]:
    """A decorator. The kernel then takes any arrays that broadcast, and is differentiable in either mode."""
    lifted = _differentiable(lambda *arguments: (kernel(*arguments),))

    @functools.wraps(kernel)
    def function(*arguments: ArrayLike) -> Array:
        (result,) = lifted(*(jnp.asarray(argument, dtype=float) for argument in arguments))
        return result

    return function


def _differentiable(kernel: _Kernel) -> _Kernel:
    """The kernel over arrays of any shape, with a derivative rule that reverse mode can use.

    The rule finds each partial derivative by forward mode, and then only multiplies it by its tangent. That product is
    linear, so JAX can transpose it without going back through the kernel's loops.
    """
    function = jax.custom_jvp(_batchable(jax.jit(kernel)))

    @functools.cache
    def with_slopes(count: int, varying: tuple[int, ...]) -> _Kernel:
        """A kernel that gives the results and then their partial derivatives.

        It takes the `count` arguments and one more: the position, among those in `varying`, to differentiate by.
        """

        def extended(*arguments: Array) -> _Arrays:
            """The kernel's results, and then their slopes by the argument whose position is given last."""
            *originals, slope_position = arguments

            def of_varying(*new_values: Array) -> _Arrays:
                replaced = dict(zip(varying, new_values, strict=True))
                return kernel(*(replaced.get(at, originals[at]) for at in range(count)))

            unit_tangents = [(slope_position == at).astype(float) for at in varying]
            values, slopes = jax.jvp(of_varying, [originals[at] for at in varying], unit_tangents)
            return *values, *slopes

        return _differentiable(extended)  # so that higher derivatives work too

    def jvp_rule(primals: _Arrays, tangents: tuple[Array | SymbolicZero, ...]) -> tuple[_Arrays, _Arrays]:
        """The results and their tangents, by the chain rule from the slope by each argument that varies."""
        nonzero = {at: tangent for at, tangent in enumerate(tangents) if not isinstance(tangent, SymbolicZero)}
        varying = tuple(nonzero)
        shape = jnp.broadcast_shapes(*(jnp.shape(primal) for primal in primals))
        # A new last axis runs over the varying arguments.
        expanded = [primal[..., None] for primal in jnp.broadcast_arrays(*primals)]
        results = with_slopes(len(primals), varying)(*expanded, jnp.array(varying, dtype=float))
        values, slopes = results[: len(results) // 2], results[len(results) // 2 :]
        stacked_tangents = jnp.stack([jnp.broadcast_to(tangent, shape) for tangent in nonzero.values()], axis=-1)
        tangents_out = tuple((slope * stacked_tangents).sum(-1) for slope in slopes)
        return tuple(value[..., 0] for value in values), tangents_out

    function.defjvp(jvp_rule, symbolic_zeros=True)
    return function


def _batchable(kernel: _Kernel) -> _Kernel:
    """The kernel over arrays that broadcast. Under `vmap`, the new axis only adds more elements to cut into blocks."""
    mapped = custom_vmap(functools.partial(_map_blocks, kernel))

    def function(*arguments: Array) -> _Arrays:
        return mapped(*jnp.broadcast_arrays(*arguments))

    @mapped.def_vmap
    def vmap_rule(size: int, is_batched: list[bool], *arguments: Array) -> tuple[_Arrays, tuple[bool, ...]]:
        results = function(*arguments)  # batch axes come first, so the others broadcast against them
        return results, (any(is_batched),) * len(results)

    return function


def _map_blocks(kernel: _Kernel, *arguments: Array) -> _Arrays:
    """Cut arguments of one shape into blocks, run the kernel on each in turn, and put the results back in shape.

    A block runs along the first axis, the draw, so that its elements need about as many steps as each other. Blocks
    follow one another along the second axis, the policy, and one that repeats the block before it is not run again.
    """
    shape, size = arguments[0].shape, arguments[0].size
    blocks_per_first_axis = shape[0] // BLOCK if shape and shape[0] % BLOCK == 0 else 1
    result_count = len(jax.eval_shape(kernel, *(np.zeros(BLOCK) for _ in arguments)))
    if not size:
        return tuple(jnp.zeros(shape) for _ in range(result_count))

    def split(x: Array) -> Float[Array, "block element"]:
        flat = jnp.pad(x.T.ravel(), (0, -size % BLOCK), mode="edge")  # transposed, so the first axis varies fastest
        return flat.reshape(-1, blocks_per_first_axis, BLOCK).swapaxes(0, 1).reshape(-1, BLOCK)

    def join(blocks: Float[Array, "block element"]) -> Array:
        flat = blocks.reshape(blocks_per_first_axis, -1, BLOCK).swapaxes(0, 1).ravel()
        return flat[:size].reshape(shape[::-1]).T

    def run_block(previous: tuple[Array, _Arrays], block: Array) -> tuple[tuple[Array, _Arrays], _Arrays]:
        previous_block, previous_results = previous
        is_repeat = (block == previous_block).all()
        results = lax.cond(is_repeat, lambda: previous_results, lambda: kernel(*block))
        return (block, results), results

    blocks = jnp.stack([split(argument) for argument in arguments], axis=1)  # block × argument × element
    no_block = jnp.full(blocks.shape[1:], jnp.nan)  # NaN equals nothing, so the first block is always run
    no_results = tuple(jnp.zeros(BLOCK) for _ in range(result_count))
    _, results = lax.scan(run_block, (no_block, no_results), blocks)
    return tuple(join(result) for result in results)
