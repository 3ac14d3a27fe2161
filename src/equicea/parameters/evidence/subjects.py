"""The *subject* of evidence is the quantity that its data measure: a formula over the priors table, or a model outcome.

This module defines what each kind of subject must provide, so that the rest of the package can treat them alike.
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from jaxtyping import Int, PyTree

from equicea._core.errors import Place
from equicea.parameters.entries import Entry
from equicea.parameters.evidence.density import Predictor
from equicea.settings.evidence import Evidence


class Examined(NamedTuple):
    """What examining one `[[evidence]]` entry shows about its subject."""

    subject: Hashable  # equal for entries that measure the same quantity
    value: float  # at the inputs' base values
    read: list[Entry]  # the rows of the priors table that it depends on
    changed: list[str]  # the names of those rows, or of settings that it depends on, that a scenario has changed


class Observation(NamedTuple):
    """An `[[evidence]]` entry that has been checked, with the uncertain inputs that it informs."""

    evidence: Evidence
    place: Place
    subject: Any  # as in `Examined`: each kind of subject has its own type
    read: frozenset[Entry]  # the uncertain inputs that the subject depends on
    informed: frozenset[Entry]  # those, and any that a correlation or a Dirichlet ties to them


class Prediction(NamedTuple):
    """How to compute some observations' subjects: `predictor(constants, updated inputs)`."""

    predictor: Predictor
    constants: PyTree
    fingerprint: Hashable  # equal for two that give the same predictions


class Subjects(Protocol):
    """One kind of subject, in one variant of the analysis."""

    def examine(self, evidence: Evidence, place: Place) -> Examined:
        """Find the entry's subject. Raises an `InputError` unless it is a single number."""

    def prediction(self, observations: Sequence[Observation], columns: Int[np.ndarray, "updated"]) -> Prediction:
        """How to compute the subjects from the table's inputs at `columns`, which include all that they depend on."""
