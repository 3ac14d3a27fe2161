"""Checks whether the Markov chains have converged, by ArviZ's R-hat and effective sample size (ESS)."""

import warnings

import numpy as np
import pandas as pd
from jaxtyping import Bool, Float

from equicea._core.arviz_import import import_arviz

# The limits that Vehtari and others recommend (Bayesian Analysis 16, 2021).
_MOST_R_HAT = 1.01
_LEAST_ESS = 400


def diagnose(inputs: Float[np.ndarray, "chain draw input"], diverging: Bool[np.ndarray, "chain draw"]) -> pd.DataFrame:
    """A row for each input, with its R-hat, its bulk and tail ESS, and the number of divergent draws in all chains.

    Chains that never move give NaN.
    """
    rows = []
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # ArviZ warns of chains that never move
        arviz = import_arviz()
        for draws in np.moveaxis(inputs, -1, 0):
            r_hat = arviz.rhat(draws)
            ess_bulk = arviz.ess(draws, method="bulk")
            ess_tail = arviz.ess(draws, method="tail", prob=(0.05, 0.95))
            rows.append((r_hat, ess_bulk, ess_tail))
    diagnostics = pd.DataFrame(np.array(rows, dtype=float), columns=["r_hat", "ess_bulk", "ess_tail"])
    return diagnostics.assign(divergences=int(diverging.sum()))


def failed_checks(diagnostics: pd.DataFrame) -> list[str]:
    """A phrase for each check of convergence that fails, naming the worst input by its index. NaN counts as failing."""
    failed = []
    r_hat = diagnostics["r_hat"].fillna(np.inf)
    if r_hat.max() > _MOST_R_HAT:
        failed.append(f"R-hat is {r_hat.max():.3f} for {r_hat.idxmax()}, above {_MOST_R_HAT}")
    ess = diagnostics[["ess_bulk", "ess_tail"]].fillna(0).min(axis=1)
    if ess.min() < _LEAST_ESS:
        failed.append(f"the effective sample size is {ess.min():.0f} for {ess.idxmin()}, below {_LEAST_ESS}")
    divergences = diagnostics["divergences"].max()
    if divergences > 0:
        failed.append(f"{divergences:,} of the draws diverged")
    return failed
