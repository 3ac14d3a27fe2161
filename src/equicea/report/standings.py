"""Looks up which policies are best at one threshold and aversion, and with what probability."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from equicea.report.numbers import percent, whole_percents


@dataclass(frozen=True)
class Standings:
    """The ranking at one threshold and aversion."""

    probability: dict[str, float]
    loss: dict[str, float]
    draws: int
    tie: float  # the largest difference in loss that counts as none

    @cached_property
    def best(self) -> list[str]:
        """On average; several if they tie, and none where the EDE is undefined."""
        return least(self.loss, self.tie)

    def chance(self, *policies: str) -> str:
        """That one of these is best. All the policies' chances add up to 100%."""
        whole = dict(zip(self.probability, whole_percents(list(self.probability.values()), self.draws), strict=True))
        return percent(sum(self.probability[x] for x in policies), self.draws, sum(whole[x] for x in policies))


def is_least(loss: np.ndarray, tie: float) -> np.ndarray:
    """Along the last axis, the expected losses that tie for least; none where any is undefined."""
    return loss <= loss.min(-1, keepdims=True, initial=np.inf) + tie


def least(loss: dict[str, float], tie: float) -> list[str]:
    """The policies with the least expected loss."""
    return list(itertools.compress(loss, is_least(np.array(list(loss.values()), float), tie)))
