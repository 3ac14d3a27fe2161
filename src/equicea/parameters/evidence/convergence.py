"""ArviZ's diagnostics of the chains."""

import warnings

import numpy as np
import pandas as pd

from equicea._core.arviz_import import import_arviz

# The limits that Vehtari and others recommend (Bayesian Analysis 16, 2021).
_MOST_R_HAT = 1.01
_LEAST_ESS = 400


def diagnose(inputs: np.ndarray, diverging: np.ndarray) -> pd.DataFrame:
    """A row for each input of chain × draw × input. Chains that never move give NaN."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # of chains that never move
        arviz = import_arviz()
        rows = [
            (arviz.rhat(x), arviz.ess(x, method="bulk"), arviz.ess(x, method="tail", prob=(0.05, 0.95)))
            for x in np.moveaxis(inputs, -1, 0)
        ]
    figures = pd.DataFrame(np.array(rows, dtype=float), columns=["r_hat", "ess_bulk", "ess_tail"])
    return figures.assign(divergences=int(diverging.sum()))


def failings(diagnostics: pd.DataFrame) -> list[str]:
    """What shows that the chains have not converged, with the worst input for each."""
    r_hat = diagnostics["r_hat"].fillna(np.inf)
    ess = diagnostics[["ess_bulk", "ess_tail"]].fillna(0).min(axis=1)
    divergences = diagnostics["divergences"].max()
    checks = [
        (r_hat.max() > _MOST_R_HAT, f"R-hat is {r_hat.max():.3f} for {r_hat.idxmax()}, above {_MOST_R_HAT}"),
        (
            ess.min() < _LEAST_ESS,
            f"the effective sample size is {ess.min():.0f} for {ess.idxmin()}, below {_LEAST_ESS}",
        ),
        (divergences > 0, f"{divergences:,} of the draws diverged"),
    ]
    return [failing for failed, failing in checks if failed]
