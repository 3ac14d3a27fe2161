"""Packs the data behind the report's sliders: the acceptability table, and each group's net health benefit."""

import base64
import math
from typing import Any

import numpy as np

from equicea._core.labels import ALL
from equicea.report.blocks import Table, TableCell
from equicea.report.equivalents import counted_outcomes
from equicea.report.facts import Facts
from equicea.report.numbers import MISSING, exact, is_all_or_none, number, percent, whole_percents
from equicea.report.standings import is_least
from equicea.report.words import quoted, titled, unit

# A byte for each policy at each point: whole percents, these three, and a bit for being preferred.
_NEAR_NONE, _NEAR_ALL, _UNDEFINED, _PREFERRED = 101, 102, 103, 128
_GROUPS_ACROSS = 6
_MEANINGS = {
    "threshold": "What it costs to gain the same health elsewhere. The higher it is, the less health a policy's cost "
    "displaces.",
    "aversion": "At 0, everyone's health counts equally. The higher it is, the more the health of the least healthy "
    "counts.",
}


def slider_data(facts: Facts) -> dict[str, Any] | None:
    """For templates/sliders.js. None without a decision."""
    table = facts.rows("acceptability")
    if facts.choice is None:
        return None
    thresholds, aversions = (np.unique(table[column]) for column in ("threshold", "aversion"))
    order = table["policy"].map({policy: at for at, policy in enumerate(facts.policies)}).to_numpy()
    table = table.iloc[np.lexsort((order, table["aversion"], table["threshold"]))]
    share, loss = (table[x].to_numpy(float).reshape(-1, len(facts.policies)) for x in ("probability", "expected_loss"))
    draws = facts.settings.draws
    whole, partial = whole_percents(share, draws), ~is_all_or_none(share)
    codes = np.select(
        [np.isnan(share), (whole == 0) & partial, (whole == 100) & partial], [_UNDEFINED, _NEAR_NONE, _NEAR_ALL], whole
    )
    codes += _PREFERRED * is_least(loss, facts.tie)
    axes = [_axis(facts, "threshold", "Threshold", thresholds, [facts.per_health(exact(x)) for x in thresholds])]
    if len(aversions) > 1:
        axes.append(
            _axis(facts, "aversion", titled("aversion", facts.settings), aversions, list(map(exact, aversions)))
        )
    return {
        "policies": facts.policies,
        "thresholds": thresholds.tolist(),
        "axes": axes,
        "codes": base64.b64encode(codes.astype(np.uint8).tobytes()).decode(),
        "percents": [*(f"{x}%" for x in range(101)), percent(0.001, draws), percent(0.999, draws), MISSING],
        "benefits": [[_terms(facts, *cell) for cell in row] for row in _layout(facts)],
    }


def _axis(facts: Facts, name: str, title: str, values: np.ndarray, texts: list[str]) -> dict[str, Any]:
    stated = int(np.searchsorted(values, facts.stated[name]))
    return {"id": name, "title": title, "texts": texts, "stated": stated, "meaning": _MEANINGS[name]}


def _groups(facts: Facts) -> list[str]:
    return [*facts.groups, ALL] if len(facts.groups) > 1 else [ALL]


def _groups_down(facts: Facts) -> bool:
    return len(facts.groups) > max(_GROUPS_ACROSS, len(facts.policies))


def _layout(facts: Facts) -> list[list[tuple[str, str]]]:
    """The policy and the group of each cell of the table of net health benefit."""
    if _groups_down(facts):
        return [[(policy, group) for policy in facts.policies[1:]] for group in _groups(facts)]
    return [[(policy, group) for group in _groups(facts)] for policy in facts.policies[1:]]


def _terms(facts: Facts, policy: str, group: str) -> list[float]:
    """Mean net health benefit is gain − burden / threshold, so these give it and its error at any threshold.

    They are the gain, the burden, the variances of their means, and the covariance.
    """
    pair, threshold = (policy, facts.status_quo), facts.stated["threshold"]
    gain, displaced, net = (
        facts.outcome(pair, x, group) for x in ("health_gain", "opportunity_cost", "net_health_benefit")
    )
    if displaced is None:
        cost = facts.outcome(pair, "public_cost", group)
        terms = [gain.mean, cost.mean, gain.mcse**2, cost.mcse**2, 0.0]
    else:
        covariance = threshold * (gain.mcse**2 + displaced.mcse**2 - net.mcse**2) / 2
        terms = [gain.mean, threshold * displaced.mean, gain.mcse**2, (threshold * displaced.mcse) ** 2, covariance]
    return [0.0 if math.isnan(x) else float(x) for x in terms]


def benefit_table(facts: Facts) -> Table:
    """At the stated threshold, as the page shows it until a slider moves."""
    policies = ["Policy", *facts.policies[1:]]
    total = "Everyone" if len(facts.groups) > 1 else "Net health benefit"
    groups = ["Group", *(total if group == ALL else group for group in _groups(facts))]
    down, across = (groups, policies) if _groups_down(facts) else (policies, groups)
    rows: list[list[str | TableCell]] = []
    for name, cells in zip(down[1:], _layout(facts), strict=True):
        found = [facts.outcome((policy, facts.status_quo), "net_health_benefit", group) for policy, group in cells]
        rows.append([name, *(MISSING if x is None else number(x.mean, x.mcse, signed=True) for x in found)])
    return Table(
        f"Net health benefit against {quoted(facts.status_quo)} (means, {unit('health_gain', facts.settings)})",
        [down[0], *across[1:]],
        rows,
        "Health gained, less the health that the cost displaces: + is a gain and − a loss."
        + (" Aversion changes how these figures are weighed, not the figures." if facts.weighs_inequality else "")
        + (f" The ranking also counts {others}." if (others := counted_outcomes(facts)) else ""),
    )
