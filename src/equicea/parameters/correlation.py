"""Correlations between inputs, stated as ranks or in a covariance matrix, by a Gaussian copula.

The inputs' normal scores are correlated before each prior turns its score into a draw, so every prior stays as stated.
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from jaxtyping import Float
from scipy.sparse.csgraph import connected_components

from equicea._core.errors import Place, Problems, nearest, refuse
from equicea.parameters.changes import split_name
from equicea.parameters.supplied import CovarianceSet, MultivariateNormal, RowSet, joint_set_of
from equicea.parameters.table import PriorsTable
from equicea.settings.analysis import Correlation


def mixing_matrix(
    correlations: Sequence[Correlation], table: PriorsTable, streams: Sequence[str], place: Place, problems: Problems
) -> Float[np.ndarray, "stream stream"] | None:
    """The matrix M for which independent normal scores times M have the stated rank correlations.

    M is the symmetric square root of the scores' correlation matrix. Unlike a Cholesky factor, it does not depend on
    the order of the inputs, and it allows a correlation of ±1. It is None if no correlation is in force.
    """
    pairs = _correlated_pairs(correlations, table, streams, place, problems)
    correlation_matrix, set_of_pair = _from_covariances(table, streams)
    if not pairs and not set_of_pair:
        return None
    for (first, second), correlation in pairs.items():
        if joint := set_of_pair.get((first, second)):
            fault = f"{_in_words(correlation)} is given twice, since {joint.place} has their covariance"
            problems.add(place.under("correlation"), f"{fault}. Remove this correlation.")
            continue
        pearson = 2 * np.sin(np.pi * correlation.rank / 6)  # of normal scores that have this Spearman correlation
        correlation_matrix[first, second] = correlation_matrix[second, first] = pearson

    # Each set of streams that correlations connect is taken alone, so that a fault names only its own pairs.
    mixing = np.eye(len(streams))
    _, set_of_stream = connected_components(correlation_matrix != 0)
    for connected_set in np.flatnonzero(np.bincount(set_of_stream) > 1):
        is_member = set_of_stream == connected_set
        block = np.ix_(is_member, is_member)
        eigenvalues, eigenvectors = np.linalg.eigh(correlation_matrix[block])
        if eigenvalues.min() < -1e-12:
            listed = "; ".join(_in_words(correlation) for (first, _), correlation in pairs.items() if is_member[first])
            matrices = {str(joint.place): None for (first, _), joint in set_of_pair.items() if is_member[first]}
            listed += "".join(f"; those in {matrix}" for matrix in matrices)
            problems.add(
                place.under("correlation"),
                f"no inputs can have these correlations together: {listed}; and 0 for any pair not listed. "
                "Weaken them, or state the missing pairs.",
            )
        mixing[block] = (eigenvectors * np.sqrt(eigenvalues.clip(0))) @ eigenvectors.T
    return mixing


def _from_covariances(
    table: PriorsTable, streams: Sequence[str]
) -> tuple[Float[np.ndarray, "stream stream"], dict[tuple[int, int], CovarianceSet]]:
    """The scores' correlations that covariance matrices give, and the matrix that gives each pair of streams.

    A normal input is linear in its score, so the scores have the same correlations as the inputs.
    """
    position = {stream: at for at, stream in enumerate(streams)}
    members: dict[CovarianceSet, dict[int, int]] = defaultdict(dict)  # each stream's column in the matrix
    for at, prior in table.priors.items():
        if isinstance(prior.definition, MultivariateNormal):
            members[prior.definition.joint][position[table.values[at].stream]] = prior.definition.column

    correlation_matrix = np.eye(len(streams))
    set_of_pair = {}
    for joint, column_of in members.items():
        for first, second in itertools.permutations(column_of, 2):
            correlation_matrix[first, second] = joint.correlation[column_of[first], column_of[second]]
            set_of_pair[first, second] = joint
    return correlation_matrix, set_of_pair


def _correlated_pairs(
    correlations: Sequence[Correlation], table: PriorsTable, streams: Sequence[str], place: Place, problems: Problems
) -> dict[tuple[int, int], Correlation]:
    """The correlations in force, by the positions of their two streams, with the lower first."""
    pairs: dict[tuple[int, int], Correlation] = {}
    position = {stream: at for at, stream in enumerate(streams)}
    for number, correlation in enumerate(correlations, 1):
        here = place.under(f"correlation {number}")
        with problems.gathering():
            first, second = (_stream_of(name, table, here, problems) for name in correlation.between)
            if first is None or second is None:
                continue
            lower, higher = sorted((position[first], position[second]))
            if lower == higher or (lower, higher) in pairs:
                fault = f"{_in_words(correlation)} repeats an input or an earlier pair"
                raise refuse(here, f"{fault}. Name each pair once.")
            pairs[lower, higher] = correlation
    return pairs


def _in_words(correlation: Correlation) -> str:
    first, second = correlation.between
    return f"{first} with {second} at {correlation.rank:g}"


def _stream_of(typed: str, table: PriorsTable, place: Place, problems: Problems) -> str | None:
    """The stream of the input that a correlation names. None, with a warning, if a scenario or its se has fixed it."""
    parameter, labels, *_ = split_name(typed, table.labels, place)
    name = table.labels.name(parameter, labels)
    for at, prior in table.priors.items():
        entry = table.values[at]
        if name in (entry.name, entry.stream):
            if prior.family == "dirichlet":
                fault = f"{name} is a dirichlet share, which is already tied to the other shares by their total"
                raise refuse(place, f"{fault}. Remove this correlation, or name another input.")
            if isinstance(joint := joint_set_of(prior), RowSet):
                fault = f"{name} takes whole rows of {joint.place}, so it cannot have a correlation of its own"
                raise refuse(place, f"{fault}. Remove this correlation, or put both inputs among those draws.")
            return entry.stream
    if name in table.stated_inputs:
        problems.warn(place, f"{name} is not uncertain here, so its correlation has no effect.")
        return None
    raise refuse(place, f'"{typed}" is not an uncertain input. {nearest(name, table.input_names)}')
