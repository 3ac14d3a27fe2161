"""The whole distribution of income that an analysis describes, before it is cut into groups."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from equicea.equations.distributions import Form, Gamma, Lognormal, PointMass
from equicea.equations.stable import EitherArray
from equicea.equations.survey import Survey
from equicea.models.model import IncomeRules


class BaseIncomes(NamedTuple):
    """Incomes are `scale` times the form's. Arguments broadcast against policy × group × condition."""

    form: Form
    scale: EitherArray

    def share_below(self, income: EitherArray) -> EitherArray:
        """The share of all people who have less than this income."""
        return self.form.at_income(income / self.scale).rank

    def at_rank(self, rank: EitherArray) -> EitherArray:
        """The income than which this share of all people have less."""
        return self.scale * self.form.at_rank(rank).income


def base_incomes(arrays: Mapping[str, EitherArray], rules: IncomeRules) -> BaseIncomes:
    """The form that `[incomes]` names, with any `income_gini`, scaled to any `income_mean`.

    The model calls this on JAX arrays. Checks and figures call it on NumPy arrays, and then nothing is compiled.
    """
    form: Form
    if isinstance(rules.distribution, Survey):
        form = rules.distribution
    elif rules.distribution == "means":
        form = PointMass()
    elif rules.distribution == "lognormal":
        form = Lognormal.with_gini(arrays["income_gini"])
    else:
        form = Gamma.with_gini(arrays["income_gini"])
    if "income_mean" not in arrays:
        return BaseIncomes(form, np.ones((1, 1, 1)))
    return BaseIncomes(form, arrays["income_mean"] / form.mean)
