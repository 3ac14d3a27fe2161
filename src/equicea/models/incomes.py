"""Each group's distribution of income, with the poverty line and the threshold for catastrophic spending."""

from collections.abc import Mapping

import jax.numpy as jnp
import numpy as np
from jax import Array

from equicea._core.errors import Place, Problems
from equicea._core.labels import GROUP, POLICY
from equicea.equations.distributions import Slices
from equicea.models.base_incomes import base_incomes
from equicea.models.model import Arrays, Context, IncomeRules, Option
from equicea.models.plausibility import typed_rows
from equicea.parameters.declaration import POSITIVE, STRICT_SHARE, Parameter, Range
from equicea.parameters.table import PriorsTable
from equicea.parameters.validity import arrays_at

# The yardsticks cannot vary by policy: a line that moved would count as poverty averted.
PROTECTION = (
    Parameter(
        "income_mean",
        "mean income per person and period; with income_gini, or alone as each group's income, it gives the "
        "financial protection outcomes",
        None,
        POSITIVE,
        (POLICY, GROUP),
    ),
    Parameter("income_gini", "the Gini coefficient of income", None, Range(0.01, 0.95), (POLICY, GROUP)),
    Parameter(
        "risk_aversion",
        "constant relative risk aversion, for insurance_value; 0 is neutral and 1 is log utility",
        3,
        axes=(GROUP,),
    ),
    Parameter(
        "payment_cap",
        "the largest share of an income that one payment takes, for insurance_value only",
        0.9,
        STRICT_SHARE,
        (GROUP,),
    ),
    Parameter(
        "poverty_line",
        "the income below which a person is poor; poverty_averted needs this or poverty_rate",
        axes=(GROUP,),
    ),
    Parameter(
        "poverty_rate",
        "the share of people who are poor under the status quo, which sets the line",
        None,
        Range(0, 1, open_high=True),
        (GROUP,),
    ),
    Parameter(
        "catastrophic_share",
        "a payment above this share of income is catastrophic",
        0.1,
        Range(0, 1, open_low=True),
        (GROUP,),
    ),
)
POVERTY = Option(
    "poverty",
    ("realised", "expected"),
    "`realised` counts poverty and catastrophe from what each treated case pays; `expected` from the mean payment "
    "over all cases, treated or not",
)
_USE_MEANS = 'If everyone in a group is to have its mean income, write distribution = "means" under [incomes].'


def group_incomes(given: Arrays, context: Context) -> Slices | None:
    """Consecutive slices of one distribution, or else a whole distribution each."""
    if not context.incomes.are_given(given):
        return None
    form, scale = base_incomes(given, context.incomes)
    zero, one = jnp.zeros((1, 1, 1)), jnp.ones((1, 1, 1))
    if not context.has_income_slices:
        return Slices.between(form, scale, zero, one)
    inner = (jnp.cumsum(given["group_share"], GROUP) / given["group_share"].sum())[:, :-1]
    return Slices.between(form, scale, jnp.concatenate([zero, inner], GROUP), jnp.concatenate([inner, one], GROUP))


def poverty_line(given: Arrays, incomes: Slices) -> Array | None:
    """A rate sets the line under the status quo."""
    if "poverty_rate" in given:
        return (incomes.scale * incomes.form.at_rank(given["poverty_rate"]).income)[:1]
    return given.get("poverty_line")


def review_incomes(table: PriorsTable, context: Context, place: Place, problems: Problems) -> None:
    typed, arrays = typed_rows(table), arrays_at(table)
    if missing := " and ".join(name for name in context.incomes.needs if name not in typed):
        alternative = f" {_USE_MEANS}" if missing == "income_gini" else ""
        for name in ("income_mean", "income_gini", "poverty_line", "poverty_rate"):
            if name in typed:
                problems.add(typed[name], f"{name} needs {missing}. Add rows for that, or remove {name}.{alternative}")
        if context.incomes != IncomeRules():
            problems.add(place, f"[incomes] needs {missing}. Add rows for that, or remove [incomes].")
        return
    are_means = context.incomes.distribution == "means"
    if "income_gini" in typed and "income_gini" not in context.incomes.needs:
        source = "each group's income_mean" if are_means else "the survey"
        problems.warn(typed["income_gini"], f"income_gini has no effect on incomes, which come from {source}.")
    if "poverty_line" in typed and "poverty_rate" in typed:
        problems.add(typed["poverty_rate"], "poverty_line and poverty_rate both set the poverty line. Keep one.")
    moved = [name for name in ("income_mean", "income_gini") if name in typed and np.ptp(arrays[name], POLICY).any()]
    if moved and {"poverty_line", "poverty_rate"} & typed.keys():
        problems.warn(
            typed[moved[0]],
            f"{moved[0]} varies by policy, but poverty_averted leaves out the people whom that change itself takes "
            "into poverty. A policy that lowers incomes can then seem to avert poverty, since those who are poor "
            "before they pay are not counted.",
        )
    if are_means:
        _review_means(typed, arrays, context, problems)
        return
    if context.grouping == "other":
        if "poverty_rate" in typed and arrays["poverty_rate"].shape[GROUP] < context.shape[GROUP]:
            message = (
                "each group gets its own poverty line, with this share of its people below it. "
                "For one line for everyone, give poverty_line."
            )
            problems.warn(typed["poverty_rate"], message)
        return
    for name in ("income_mean", "income_gini", "poverty_rate"):
        if name in typed and arrays[name].shape[GROUP] > 1:
            problems.add(
                typed[name],
                f"{name} varies by group, but the groups are slices of one income distribution. Give one figure for "
                'everyone, or set grouping = "other" so that each group has its own distribution.'
                + (f" {_USE_MEANS}" if name == "income_mean" else ""),
            )
    if "group_share" in typed or "population" not in typed:
        return
    shares, sizes = (arrays[name].ravel() / arrays[name].sum() for name in ("group_share", "population"))
    if np.abs(shares - sizes).max() > 0.01:
        problems.warn(
            typed["population"],
            "the groups differ in population but are taken as equal slices of the income distribution, as household "
            "quintiles are. Give group_share to confirm or change that.",
        )


def _review_means(
    typed: Mapping[str, Place], arrays: Mapping[str, np.ndarray], context: Context, problems: Problems
) -> None:
    """The checks for `distribution = "means"`."""
    if "poverty_rate" in typed:
        problems.add(
            typed["poverty_rate"],
            "poverty_rate cannot set the line where everyone in a group has one income. Give poverty_line instead.",
        )
    has_income_groups = context.grouping == "income" and context.shape[GROUP] > 1
    if has_income_groups and arrays["income_mean"].shape[GROUP] == 1:
        problems.warn(
            typed["income_mean"],
            'with distribution = "means", every person in every income group has this one income. Give a row for each '
            'group, or set grouping = "other" if they are not income groups.',
        )
