"""Penalised regression splines, which estimate the mean of a response given one input or several, from draws alone.

The penalty on roughness is written as a prior variance for each term's coefficient, known up to one factor: the
smoothing parameter. We rotate the terms so that they are orthonormal over the draws and independent in that prior
(the Demmler–Reinsch basis). A fit then only shrinks each least-squares coefficient towards 0. So one eigendecomposition
serves every response, and restricted maximum likelihood (REML) picks each response's smoothing parameter from a grid.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.interpolate import BSpline

_KNOTS = 12
_DEGREE = 3
# An input counts as discrete if it has few distinct values, each with enough draws.
_MOST_DISCRETE_VALUES = 40
_DRAWS_PER_DISCRETE_VALUE = 40
_RESOLUTION = 1e-9  # as a share of an input's range: values closer than this count as one value
_INTERACTION_FACTOR = 0.3  # each further input in a term multiplies its prior variance by this, at most
_LEAST_IMPORTANCE = 0.1  # an input with no effect of its own may still interact with others
_MOST_UNPENALISED_SLOPES = 5  # with more inputs than this, their straight lines are penalised too
_SMOOTHING_GRID = np.append(0, np.logspace(-2, 14, 81))
_TINY = 1e-300  # keeps a divisor or a logarithm's argument above 0


def varies(x: Float[np.ndarray, "draw"]) -> bool:
    """Whether the draws differ by more than rounding error."""
    return bool(np.ptp(x) > 1e-12 * np.abs(x).max())


class Spline:
    """A basis of functions of one input: first the straight line, and then ever rougher curves.

    Over the draws `x`, which must vary, the functions are uncorrelated, with mean 0 and variance 1. They are linear
    combinations of B-splines. `basis` holds their values at the draws, and `prior_variances` the penalty.
    """

    def __init__(self, x: Float[np.ndarray, "draw"]) -> None:
        self._lowest = x.min()
        self._range = np.ptp(x)
        scaled = self._to_unit_interval(x)
        self._knots, self._degree = _knots_and_degree(scaled)

        b_splines = self._b_splines(scaled)
        self._b_spline_means = b_splines.mean(axis=0)
        b_splines -= self._b_spline_means

        line, curves = _line_and_curves(self._knots, self._degree)
        rotation, variances = _demmler_reinsch(b_splines.T @ b_splines, line, curves)
        self._rotation = rotation * np.sqrt(len(x))  # from a sum of squares of 1 to a variance of 1
        self.prior_variances: Float[np.ndarray, "function"] = variances / len(x)  # infinite for the line
        self.basis: Float[np.ndarray, "draw function"] = b_splines @ self._rotation

    def __call__(self, x: Float[np.ndarray, "point"]) -> Float[np.ndarray, "point function"]:
        """The basis at other values of the input. Beyond the range of the draws, each function is constant."""
        b_splines = self._b_splines(self._to_unit_interval(x))
        return (b_splines - self._b_spline_means) @ self._rotation

    def _to_unit_interval(self, x: Float[np.ndarray, "point"]) -> Float[np.ndarray, "point"]:
        return (x - self._lowest) / self._range

    def _b_splines(self, scaled: Float[np.ndarray, "point"]) -> Float[np.ndarray, "point b_spline"]:
        within_knots = scaled.clip(self._knots[0], self._knots[-1])
        return BSpline.design_matrix(within_knots, self._knots, self._degree, extrapolate=True).toarray()


class Smoother:
    """A penalised (ridge) regression on the centred columns of `design`, with no intercept.

    Each term's coefficient has the given prior variance, up to a common factor. An infinite one means no penalty.
    """

    def __init__(self, design: Float[np.ndarray, "draw term"], prior_variances: Float[np.ndarray, "term"]) -> None:
        self.design = design
        is_free = np.isinf(prior_variances)
        identity = np.eye(len(prior_variances))
        free = identity[:, is_free]
        penalised = identity[:, ~is_free] * np.sqrt(prior_variances[~is_free])
        self._rotation, self._prior_variances = _demmler_reinsch(design.T @ design, free, penalised)

    def fit(
        self, responses: Float[np.ndarray, "draw response"]
    ) -> tuple[Float[np.ndarray, "term response"], Float[np.ndarray, "component response"]]:
        """The coefficients for these centred responses, and the shrinkage of each orthonormal component.

        With smoothing parameter λ, a component of prior variance v has the signal-to-noise ratio r = λ v, and keeps
        the share r / (1 + r) of its least-squares coefficient. Each response gets the λ that minimises

            −2 log REML = (draws − 1 − free components) · log(penalised residual sum of squares) + Σ log(1 + r).

        The sum of a response's shrinkage is its fit's effective degrees of freedom.
        """
        least_squares = self._rotation.T @ (self.design.T @ responses)
        is_free = np.isinf(self._prior_variances)
        largest_variance = self._prior_variances[~is_free].max(initial=_TINY)
        relative_variances = np.where(is_free, 0, self._prior_variances / largest_variance)

        # Each of these has a row for each λ in the grid.
        signal_to_noise = np.outer(_SMOOTHING_GRID, relative_variances)
        shrinkage = np.where(is_free, 1, signal_to_noise / (1 + signal_to_noise))
        total_squares = np.einsum("ij,ij->j", responses, responses)
        residual_squares = total_squares - shrinkage @ least_squares**2
        residual_squares = np.maximum(
            residual_squares, 1e-13 * total_squares + _TINY
        )  # a perfect fit may round below 0
        degrees_of_freedom = len(responses) - 1 - is_free.sum()
        complexity = np.log1p(signal_to_noise).sum(axis=1, keepdims=True)
        criterion = degrees_of_freedom * np.log(residual_squares) + complexity

        best_shrinkage = shrinkage[criterion.argmin(axis=0)].T
        coefficients = self._rotation @ (best_shrinkage * least_squares)
        return coefficients, best_shrinkage

    def solve(
        self,
        cross_products: Float[np.ndarray, "*batch term response"],
        shrinkage: Float[np.ndarray, "component response"],
    ) -> Float[np.ndarray, "*batch term response"]:
        """The coefficients for other responses, given as `design.T @ responses`, with an earlier fit's shrinkage."""
        least_squares = self._rotation.T @ cross_products
        return self._rotation @ (shrinkage * least_squares)


def smooth(
    x: Float[np.ndarray, "draw"], responses: Float[np.ndarray, "draw response"]
) -> Callable[[Float[np.ndarray, "point"]], Float[np.ndarray, "point response"]]:
    """Estimate E[responses | x], and return it as a function of x.

    A constant input gives the responses' means, and a constant response keeps its exact value.
    """
    offsets = responses - responses[0]  # exactly 0 for a constant response, whose mean could round
    mean_offsets = offsets.mean(axis=0)
    means = responses[0] + mean_offsets
    if not varies(x):
        return lambda points: np.tile(means, (len(points), 1))
    spline = Spline(x)
    smoother = Smoother(spline.basis, spline.prior_variances)
    coefficients, _ = smoother.fit(offsets - mean_offsets)
    return lambda points: means + spline(np.asarray(points, dtype=float)) @ coefficients


def spline_smoother(x: Float[np.ndarray, "draw"]) -> Smoother:
    """The regression on a spline of one input, which must vary."""
    spline = Spline(x)
    return Smoother(spline.basis, spline.prior_variances)


class _Factor(NamedTuple):
    """One of the functions whose product is a term of a tensor product."""

    input: int
    function: int  # its position in that input's spline basis: 0 is the straight line


def tensor_product_smoother(
    inputs: Sequence[Float[np.ndarray, "draw"]], importance: Float[np.ndarray, "input"], most_terms: int
) -> Smoother:
    """The regression on a tensor product of the inputs' splines, cut down to the terms with the largest prior variance.

    A term is a product of basis functions, at most one from each input. The k-th function of an input multiplies the
    term's prior variance by w / k⁴, where w is below 1 and grows with the input's `importance`. So the terms kept are
    the smooth, low-order interactions of important inputs, and any number of inputs fits in `most_terms` columns.
    """
    relative_importance = importance / max(importance.max(), _TINY)
    weights = _INTERACTION_FACTOR * np.maximum(relative_importance, _LEAST_IMPORTANCE)

    # The terms so far, in falling order of prior variance. The first has no factors: it is the constant.
    terms: list[tuple[_Factor, ...]] = [()]
    variances = np.ones(1)
    bases: dict[int, Float[np.ndarray, "function draw"]] = {}
    for position in np.argsort(-weights, kind="stable").tolist():
        is_full = len(terms) > most_terms
        if is_full and weights[position] <= variances[-1]:
            break  # even this input's straight line would not displace a term, nor would any later input's
        basis = Spline(inputs[position]).basis
        roughness = np.arange(1, basis.shape[1] + 1)
        multipliers = np.append(1, weights[position] / roughness**4)  # the first leaves this input out of the term
        candidates = np.outer(variances, multipliers)
        largest = np.argsort(-candidates, axis=None, kind="stable")[: most_terms + 1]
        old_terms, ks = np.unravel_index(largest, candidates.shape)
        terms = [
            terms[old] if k == 0 else (*terms[old], _Factor(position, k - 1))
            for old, k in zip(old_terms, ks, strict=True)
        ]
        variances = candidates[old_terms, ks]
        bases[position] = basis[:, : ks.max()].T.copy()

    terms, variances = terms[1:], variances[1:]  # the responses are centred, so the constant is not needed
    columns = np.ones((len(terms), len(inputs[0])))
    for column, term in zip(columns, terms, strict=True):
        for factor in term:
            column *= bases[factor.input][factor.function]
        column -= column.mean()

    if len(inputs) <= _MOST_UNPENALISED_SLOPES:
        is_straight_line = [len(term) == 1 and term[0].function == 0 for term in terms]
        variances = np.where(is_straight_line, np.inf, variances)
    return Smoother(columns.T, variances)


def _knots_and_degree(scaled: Float[np.ndarray, "draw"]) -> tuple[Float[np.ndarray, "knot"], int]:
    """The B-splines' knots and degree, for draws scaled to [0, 1].

    A discrete input gets straight lines with a knot at each value, since its values may be only codes. Any other gets
    cubics, with knots at quantiles that lie closer together in the tails, since that is where decisions change.
    """
    distinct = np.unique(np.round(scaled / _RESOLUTION)) * _RESOLUTION
    most_discrete_values = np.clip(len(scaled) // _DRAWS_PER_DISCRETE_VALUE, _KNOTS, _MOST_DISCRETE_VALUES)
    if len(distinct) <= most_discrete_values:
        breakpoints, degree = distinct, 1
    else:
        chebyshev_points = (1 - np.cos(np.linspace(0, np.pi, _KNOTS))) / 2
        positions = np.round(chebyshev_points * (len(distinct) - 1)).astype(int)
        breakpoints, degree = np.unique(distinct[positions]), _DEGREE
    return np.pad(breakpoints, degree, mode="edge"), degree


def _line_and_curves(
    knots: Float[np.ndarray, "knot"], degree: int
) -> tuple[Float[np.ndarray, "b_spline 1"], Float[np.ndarray, "b_spline curve"]]:
    """The B-spline coefficients of the straight line, and of curves that each have one unit change of slope.

    The penalty leaves the line free and weighs the curves equally, as a P-spline's second differences do. A change of
    slope is scaled by the local spacing of the knots, so that a skewed input is smoothed evenly.
    """
    # The Greville abscissae are running means of the knots. As coefficients, they give the line y = x.
    greville = np.convolve(knots[1:-1], np.ones(degree) / degree, mode="valid")
    # These two matrices act on a vector of coefficients.
    slopes = np.diff(np.eye(len(greville)), axis=0) / np.diff(greville)[:, None]
    slope_changes = np.diff(slopes, axis=0)
    local_spacing = (greville[2:] - greville[:-2]) / 2
    slope_changes *= local_spacing[:, None]
    return greville[:, None], np.linalg.pinv(slope_changes, rtol=1e-14)


def _demmler_reinsch(
    gram: Float[np.ndarray, "term term"],
    free: Float[np.ndarray, "term free"],
    penalised: Float[np.ndarray, "term penalised"],
) -> tuple[Float[np.ndarray, "term component"], Float[np.ndarray, "component"]]:
    """Combinations of the terms that are orthonormal over the draws and independent in the prior, and their variances.

    `gram` is `design.T @ design`. The columns of `free` are combinations with no penalty; they are returned first,
    with infinite prior variance. Those of `penalised` are independent in the prior, with variance 1.
    """
    lines, _ = _principal_components(gram, free, _negligible_size(gram, free))
    orthogonal_to_lines = penalised - lines @ (lines.T @ gram @ penalised)
    curves, curve_variances = _principal_components(gram, orthogonal_to_lines, _negligible_size(gram, penalised))
    line_variances = np.full(lines.shape[1], np.inf)
    return np.hstack([lines, curves]), np.append(line_variances, curve_variances)


def _principal_components(
    gram: Float[np.ndarray, "term term"], combinations: Float[np.ndarray, "term combination"], negligible: float
) -> tuple[Float[np.ndarray, "term component"], Float[np.ndarray, "component"]]:
    """The combinations' principal components over the draws, scaled to unit length, and their eigenvalues.

    The largest come first. Collinear terms give eigenvalues of at most `negligible`, and those components are dropped.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(combinations.T @ gram @ combinations)
    kept = np.flatnonzero(eigenvalues > negligible)[::-1]
    components = combinations @ eigenvectors[:, kept] / np.sqrt(eigenvalues[kept])
    return components, eigenvalues[kept]


def _negligible_size(
    gram: Float[np.ndarray, "term term"], combinations: Float[np.ndarray, "term combination"]
) -> float:
    """An eigenvalue that rounding error could explain: a tiny share of the combinations' total sum of squares."""
    total_squares = (combinations * (gram @ combinations)).sum()
    return 1e-12 * float(total_squares)
