"""Draws of the uncertain inputs, by randomised quasi-Monte Carlo.

Scrambled Sobol' points are turned into independent normal scores. A Gaussian copula correlates the scores, and each
prior's quantile function turns its score into the input. Quantiles are tabulated once and interpolated, so the same
transform is quick in NumPy and differentiable in JAX.

A stream is one source of randomness: a column of the scores. Each input has its own, except that the rows which a
scenario makes out of one row share that row's stream, and the columns of a file of joint draws share one.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple, TypeVar, cast

import numpy as np
from jaxtyping import Float, Int
from scipy import special
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from equicea._core.chunks import by_row, rows_per_chunk
from equicea._core.errors import Place, Problems
from equicea.parameters.correlation import mixing_matrix
from equicea.parameters.families.base import Link
from equicea.parameters.prior import Prior
from equicea.parameters.sobol import DIMENSIONS, sobol_points
from equicea.parameters.supplied import ColumnOfRows, RowSet
from equicea.parameters.table import PriorsTable
from equicea.settings.analysis import Correlation

if TYPE_CHECKING:
    from jax import Array

Scores = TypeVar("Scores", np.ndarray, "Array")

# Draw i belongs to replicate i mod REPLICATES. Replicates are scrambled independently, so the scatter of their
# means measures the Monte Carlo error.
REPLICATES = 20
KNOTS = np.linspace(-8, 8, 257)  # the normal scores at which quantiles are tabulated
_LARGEST_EXPONENT = 700.0  # exp overflows a little above this


class RowChoice(NamedTuple):
    """A table of which one score chooses a whole row, for the inputs that are its columns."""

    stream: Int[np.ndarray, ""]
    cuts: Float[np.ndarray, "cut"]  # the scores between one row and the next
    values: Float[np.ndarray, "row column"]
    column: Int[np.ndarray, "input"]  # −1 for an input that is not in the table


class Transform(NamedTuple):
    """Arrays that turn independent normal scores into inputs. It is a pytree: pass it to a jitted function as it is."""

    mixing: Float[np.ndarray, "stream stream"] | None  # correlates the scores; None if they are independent
    stream: Int[np.ndarray, "input"]  # each input's column among the scores
    quantiles: Float[np.ndarray, "input knot"]  # on the scale of the input's link
    link: Int[np.ndarray, "input"]  # a `Link`
    loc: Float[np.ndarray, "input"]
    scale: Float[np.ndarray, "input"]
    shares: Float[np.ndarray, "input dirichlet"]  # 1 where the input is a share of that Dirichlet
    row_choices: tuple[RowChoice, ...] = ()  # for joint draws and discrete priors, which have no smooth quantiles

    def __call__(self, scores: Scores, xp: ModuleType = np) -> Scores:
        """Scores (..., stream) → inputs (..., input). With `xp=jax.numpy` it can be jitted and differentiated."""
        correlated = scores if self.mixing is None else scores @ self.mixing
        linked = interpolate_quantiles(self.quantiles, correlated[..., self.stream], xp)

        # Undo each link: the log by exp(y), and the logit by exp(y) / (1 + exp(y)).
        is_identity = self.link == Link.IDENTITY.value
        is_logit = self.link == Link.LOGIT.value
        exponential = xp.exp(xp.where(is_identity, 0.0, xp.clip(linked, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)))
        standard = xp.where(is_identity, linked, exponential / xp.where(is_logit, 1 + exponential, 1.0))

        if self.shares.shape[1]:  # a Dirichlet is independent gammas over their sum
            own_total = (standard @ self.shares) @ self.shares.T  # 0 for an input that is not a share
            is_not_share = 1 - self.shares.sum(-1)
            standard = standard / (own_total + is_not_share)
        for choice in self.row_choices:
            row = xp.searchsorted(choice.cuts, xp.take(correlated, choice.stream, axis=-1))
            chosen = xp.take(choice.values, row, axis=0)[..., choice.column]
            standard = xp.where(choice.column >= 0, chosen, standard)
        return cast(Scores, self.loc + self.scale * standard)


@dataclass(frozen=True, eq=False)
class Sampler:
    """Makes the draws of one variant's inputs."""

    transform: Transform
    dimensions: Int[np.ndarray, "stream"]  # each stream's Sobol' dimension
    sample_sizes: Mapping[int, int] = field(default_factory=dict)  # the number of rows, for each stream of joint draws

    @property
    def blocks(self) -> list[np.ndarray]:
        """Sets of streams that are independent of one another: a Dirichlet or a correlated set is one block.

        They are the connected components of a graph with a node for each stream, and then one for each Dirichlet.
        """
        transform = self.transform
        stream_count = len(self.dimensions)
        node_count = stream_count + transform.shares.shape[1]
        if not node_count:
            return []
        inputs, dirichlets = np.nonzero(transform.shares)
        starts, ends = transform.stream[inputs], stream_count + dirichlets
        if transform.mixing is not None:
            first, second = np.nonzero(transform.mixing)
            starts, ends = np.append(starts, first), np.append(ends, second)
        graph = coo_array((np.ones(len(starts)), (starts, ends)), shape=(node_count, node_count))
        _, component = connected_components(graph)
        block_of_stream = component[:stream_count]
        return [np.flatnonzero(block_of_stream == block) for block in np.unique(block_of_stream)]

    @property
    def block_of_input(self) -> Int[np.ndarray, "input"]:
        """Each input's position among `blocks`. Inputs in different blocks are independent."""
        block_of_stream = np.empty(len(self.dimensions), dtype=int)
        for block, streams in enumerate(self.blocks):
            block_of_stream[streams] = block
        return block_of_stream[self.transform.stream]

    def scores(self, draws: int, seed: int) -> Float[np.ndarray, "draw stream"]:
        """Independent standard normal scores."""
        return special.ndtri(self._uniform_points(draws, seed))

    def draw(self, draws: int, seed: int) -> Float[np.ndarray, "draw input"]:
        """The inputs in every draw, worked out in chunks on all cores."""
        chunk_count = math.ceil(draws / rows_per_chunk(len(self.transform.stream), arrays=2))
        chunk_size = math.ceil(draws / chunk_count)  # even chunks, so that the last needs little padding
        points = self._uniform_points(draws, seed)
        # A stream that picks a row of joint draws must use every row equally often.
        for stream, row_count in self.sample_sizes.items():
            own_seed = [seed, self.dimensions[stream], REPLICATES, row_count]  # unlike that of any replicate's points
            rows = _balanced_rows(points[:, stream], row_count, np.random.default_rng(own_seed))
            points[:, stream] = (rows + 0.5) / row_count  # the middle of that row's equal share of 0 to 1
        return by_row(lambda chunk: self.transform(special.ndtri(chunk)), points, chunk_size)

    def _uniform_points(self, draws: int, seed: int) -> Float[np.ndarray, "draw stream"]:
        """Sobol' points between 0 and 1, with the replicates interleaved.

        Only the first `DIMENSIONS` of the sequence are used. Further streams take them again, in batches that are each
        scrambled and shuffled afresh, and so are independent: Latin supercube sampling.
        """
        points = np.empty((draws, len(self.dimensions)))
        batch_of_stream, dimension_in_batch = np.divmod(self.dimensions, DIMENSIONS)
        for replicate in range(min(REPLICATES, draws)):
            count = len(range(replicate, draws, REPLICATES))
            for batch in np.unique(batch_of_stream):
                in_batch = batch_of_stream == batch
                generator = np.random.default_rng([seed, replicate, batch])
                scrambled = sobol_points(dimension_in_batch[in_batch], count, generator.spawn(1)[0])
                points[replicate::REPLICATES, in_batch] = scrambled[generator.permutation(count)]
        return points


def _balanced_rows(
    points: Float[np.ndarray, "draw"], row_count: int, generator: np.random.Generator
) -> Int[np.ndarray, "draw"]:
    """The row of a file of draws that each draw takes. No row is used more than once more often than another.

    Each replicate takes its own batch of consecutive rows, in the order of its points. The scatter of the replicates'
    means is then the method of batch means: it includes the error of having only these rows, however often they are
    used, and allows for a Markov chain's autocorrelation.
    """
    draws = len(points)
    batch = generator.permutation(REPLICATES)[np.arange(draws) % REPLICATES]
    rank = np.argsort(np.lexsort((points, batch)))
    return (rank * row_count + generator.integers(row_count)) // draws


def make_sampler(
    table: PriorsTable,
    value_names: Sequence[str],
    correlations: Sequence[Correlation],
    place: Place,
    problems: Problems,
) -> Sampler:
    """The sampler of a table's uncertain inputs.

    `value_names` names the stream of every row of the unchanged table that has a value, uncertain or not. A row's
    Sobol' dimension is its position among these in sorted order. So an input's draws stay the same when rows are
    reordered, when another input is fixed, and in every scenario: these are common random numbers.
    """
    stream_of_input = [table.values[at].stream for at in table.uncertain]
    streams = sorted(set(stream_of_input))
    position_of_stream = {name: at for at, name in enumerate(streams)}
    added_streams = sorted(set(streams) - set(value_names))
    sobol_dimensions = {name: at for at, name in enumerate([*sorted(set(value_names)), *added_streams])}

    priors = [table.priors[at] for at in table.uncertain]
    quantile_tables = [prior.definition.quantile_table(prior, KNOTS) for prior in priors]
    is_share = np.array([np.isin(table.uncertain, members) for members in table.dirichlets], dtype=float)
    row_choices = _row_choices(priors, [position_of_stream[name] for name in stream_of_input])
    transform = Transform(
        mixing=mixing_matrix(correlations, table, streams, place, problems),
        stream=np.array([position_of_stream[name] for name in stream_of_input], dtype=int),
        quantiles=np.array([each.linked for each in quantile_tables]).reshape(len(priors), len(KNOTS)),
        link=np.array([each.link for each in quantile_tables], dtype=int),
        loc=np.array([each.loc for each in quantile_tables]),
        scale=np.array([each.scale for each in quantile_tables]),
        shares=is_share.reshape(len(table.dirichlets), len(priors)).T,
        row_choices=tuple(row_choices.values()),
    )
    sample_sizes = {int(choice.stream): len(rows.values) for (rows, _), choice in row_choices.items() if rows.is_sample}
    return Sampler(transform, np.array([sobol_dimensions[name] for name in streams], dtype=int), sample_sizes)


def _row_choices(priors: Sequence[Prior], streams: Sequence[int]) -> dict[tuple[RowSet, int], RowChoice]:
    """The tables from which inputs take rows, by the table and the stream that chooses the row."""
    choices: dict[tuple[RowSet, int], RowChoice] = {}
    for position, (prior, stream) in enumerate(zip(priors, streams, strict=True)):
        if isinstance(prior.definition, ColumnOfRows):
            rows = prior.definition.joint
            if (rows, stream) not in choices:
                choices[rows, stream] = RowChoice(np.array(stream), rows.cuts, rows.values, np.full(len(priors), -1))
            choices[rows, stream].column[position] = prior.definition.column
    return choices


def interpolate_quantiles(quantiles: Float[np.ndarray, "input knot"], scores: Scores, xp: ModuleType) -> Scores:
    """Each input's linked quantile at its score (..., input), by the cubic through the four nearest knots.

    Beyond the first and last knots, the table goes on as a straight line.
    """
    position = (scores - KNOTS[0]) / (KNOTS[1] - KNOTS[0])  # in steps from the first knot
    knot = xp.clip(xp.floor(position), 1, len(KNOTS) - 3)
    t = xp.clip(position - knot, -1, 2)  # the four knots are at t = −1, 0, 1 and 2
    first_index = knot.astype(int) - 1 + len(KNOTS) * xp.arange(quantiles.shape[0])  # in the flattened table
    before, start, end, after = (xp.take(quantiles, first_index + offset) for offset in range(4))

    # Newton's form of the cubic, from the first, second and third differences.
    slope = end - start
    second_difference = before - 2 * start + end
    third_difference = after - before + 3 * (start - end)
    cubic = start + t * slope + t * (t - 1) * (second_difference / 2 + (t + 1) * third_difference / 6)
    beyond_table = position - knot - t
    return cast(Scores, cubic + beyond_table * slope)
