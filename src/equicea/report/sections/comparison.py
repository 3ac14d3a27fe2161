"""The report's sections on cost-effectiveness and on equity."""

import math
from typing import Any

from equicea._core.labels import ALL
from equicea.report.answer.groups import inequality_change
from equicea.report.blocks import Figures, Section, Table, TableCell, Text, present
from equicea.report.equivalents import counted_outcomes
from equicea.report.facts import Facts, clear_sign
from equicea.report.numbers import MISSING, NOTABLE_SHARE, exact, number, percents
from equicea.report.sections.staircase import staircase
from equicea.report.words import EQUITY_QUADRANTS, against, capitalised, outcome_title, quoted, titled, unit

_MOST_PAIRS = 8
_STATUS = {
    "frontier": "Efficient",
    "dominated": "Dominated: another policy gives at least as much health for no more cost",
    "extendedly dominated": "Dominated by a mix: two other policies together give more health for the money",
}
OPEN_ENDS = (
    "Where the interval of a turning point starts at 0, or ends at “never” or “always”, it includes draws in which the "
    "same policy wins whatever the value."
)
_EQUITY_WEIGHTED_ICER = (
    "The equity-weighted incremental cost-effectiveness ratio (ICER) is the threshold at which the equity-weighted net "
    "benefit is 0. Like the ICER, it is to be set against the threshold."
)
_AXES = {"aversion_crossover": "aversion"} | dict.fromkeys(
    ("icer", "societal_icer", "threshold_crossover", "threshold_limit", "band_low", "band_high"), "threshold"
)
_MEASURES = {
    "mean": "Average health",
    "gini": "Gini index",
}
_MEASURES_AS_LISTED = {"slope": "Slope index of inequality", "absolute_gap": "Gap from the first group to the last"}
_MEASURES_BY_HEALTH = {
    "slope_by_health": "Slope index of inequality",
    "absolute_gap_by_health": "Gap from the least healthy group to the healthiest",
}


def value_for_money(facts: Facts) -> Section:
    blocks = present(
        _frontier(facts),
        Figures("cost_effectiveness_plane"),
        _quadrants(facts, "cost-effectiveness"),
        _per_budget(facts),
        Figures("budget"),
    )
    return Section("value", "Value for money", blocks)


def _frontier(facts: Facts) -> Table | None:
    if not {"health_gain", "public_cost"} <= set(facts.shown):
        return None
    settings, found = facts.settings, facts.records("frontier")
    origin: Any = next((row for row in found if row.policy == facts.status_quo), None)
    rows: list[list[str | TableCell]] = []
    for row in found:
        errors = [
            getattr(facts.outcome((row.policy, facts.status_quo), x), "mcse", 0) for x in ("public_cost", "health_gain")
        ]
        changes = (
            facts.cleaned("public_cost", row.cost - origin.cost),
            facts.cleaned("health_gain", row.effect - origin.effect),
        )
        rows.append(
            [row.policy, *map(number, changes, errors), facts.turning("threshold", row.icer), _STATUS[row.status]]
        )
    return Table(
        f"The policies from cheapest to dearest: means, against {quoted(facts.status_quo)}",
        ["Policy", *(titled(name, settings) for name in ("public_cost", "health_gain", "icer")), "Standing"],
        rows,
        "The ratio is the added cost of each added unit of health, against the efficient policy before it."
        + " This table counts everyone's health equally." * facts.favours_the_least_healthy,
        text_columns=(4,),
    )


def _quadrants(facts: Facts, plane: str) -> Table | None:
    shares: dict[tuple[str, str], dict[str, float]] = {}
    for row in facts.records("quadrants", plane=plane):
        meaning = row.meaning if plane == "cost-effectiveness" else EQUITY_QUADRANTS[row.quadrant]
        shares.setdefault((row.policy, row.comparator), {})[meaning] = row.probability
    if not shares or not facts.varies:
        return None
    shown = shares if len(shares) <= _MOST_PAIRS else {facts.compared: shares[facts.compared]}
    return Table(
        f"Share of draws in each quarter of the {plane} plane",
        ["Policy", *map(capitalised, shares[facts.compared])],
        [[against(*pair), *percents(list(found.values()), facts.settings.draws)] for pair, found in shown.items()],
        "A draw on an axis counts as a gain there." * (plane != "cost-effectiveness"),
    )


def _per_budget(facts: Facts) -> Table:
    found = {(row.policy, row.outcome): row for row in facts.records("budget", group=ALL) if row.outcome in facts.shown}
    names = list(dict.fromkeys(name for _, name in found))
    rows: list[list[str | TableCell]] = []
    notes = []
    for policy in facts.policies[1:] if names else ():
        cells = [found[policy, name] for name in names]
        shown = [
            TableCell(number(x.expected, facts.mean_error(x.low, x.high)), facts.span(x.low, x.high)) for x in cells
        ]
        rows.append([policy, *shown])
        notes += [f"{quoted(policy)}: {cells[0].note}."] if cells[0].note else []
    below = f", with the {facts.interval} below" if facts.varies else ""
    return Table(
        f"What each {facts.money(facts.settings.budget, digits=12)} of public spending buys: ratios of means{below}",
        ["Policy", *(titled(name, facts.settings) for name in names)],
        rows,
        " ".join(notes),
    )


def equity(facts: Facts) -> Section:
    blocks = present(
        Text(
            "Money spent on a policy is not spent on other care, so some groups can lose health even as others gain. "
            "The equity-weighted net benefit adds up the gains and losses, with more weight on the least healthy."
            + (f" It also counts {others}, which the planes do not." if (others := counted_outcomes(facts)) else "")
        ),
        Figures("baseline_health"),
        Figures("net_benefit"),
        _turning_points(facts),
        Figures("ede_gain"),
        Figures("equity_impact_plane"),
        _quadrants(facts, "equity impact") if facts.favours_the_least_healthy else None,
        inequality(facts),
        *staircase(facts),
    )
    return Section("equity", "Equity", blocks if facts.weighs_inequality else [])


def turning_interval(facts: Facts, row: Any) -> str:
    """Draws with no crossover lie at the two ends, so an interval may read "0 to never"."""
    if not facts.varies or math.isnan(row.low) or math.isnan(row.high):
        return ""
    if row.quantity == "ede_gain":
        return facts.span(row.low, row.high)
    if row.low == row.high and row.low in (0, float(row.quantity == "implied_weight"), math.inf):
        return ""  # no draw within the interval has such a figure
    ends = [number(x, facts.end_error(row.low, row.high), digits=2) for x in (row.low, row.high)]
    if row.quantity not in ("band_low", "band_high"):
        ends = [end.replace("∞", "always" if row.direction == "below" else "never") for end in ends]
    return " to ".join(dict.fromkeys(ends))


def _remarks(facts: Facts, row: Any) -> str:
    has_no_sides = row.quantity in ("icer", "societal_icer", "band_low", "band_high")
    return capitalised(row.note) if has_no_sides else crossover_remarks(facts, row)


def crossover_remarks(facts: Facts, row: Any) -> str:
    """On which side of a crossover or a break-even value the policy wins, the draws that have none, and the note."""
    said = []
    on_average = getattr(row, "expected_direction", "") if math.isfinite(row.expected) else ""
    if direction := row.direction if math.isfinite(row.base) else on_average:
        said.append(f"the policy wins {direction} this")
        said[0] += f" at base values, but {on_average} it on average" if on_average not in ("", direction) else ""
    if facts.varies and max(row.always, row.never) >= NOTABLE_SHARE:
        always, never, _ = percents([row.always, row.never, 1 - row.always - row.never], facts.settings.draws)
        said.append(f"it wins throughout in {always} of draws and never in {never}")
    return capitalised("; ".join(filter(None, [*said, row.note])))


def _change(facts: Facts, row: Any) -> TableCell:
    change, error = inequality_change(facts, row)
    size = number(change, error, digits=2, signed=True)
    return TableCell(
        size if clear_sign(change, error) or not abs(change) > 0 else f"±{size[1:]}",
        facts.span(row.change_low, row.change_high) if change else "",
    )


def _has_equity_weighted_icer(facts: Facts, rows: list[Any]) -> bool:
    """Whether `threshold_crossover` reads as a ratio: with equity weights, the dearer policy wins above it."""
    crossover = next((row for row in rows if row.quantity == "threshold_crossover"), None)
    if crossover is None or not facts.favours_the_least_healthy:
        return False
    costs = {row.policy: row.cost for row in facts.records("frontier")}
    added_cost = facts.cleaned("public_cost", costs.get(crossover.policy, 0) - costs.get(crossover.comparator, 0))
    directions = set()
    if math.isfinite(crossover.base):
        directions.add(crossover.direction)
    if math.isfinite(crossover.expected):
        directions.add(getattr(crossover, "expected_direction", crossover.direction))
    return added_cost != 0 and directions == {"above" if added_cost > 0 else "below"}


def _quantity_title(facts: Facts, row: Any, is_ratio: bool) -> str:
    is_icer = is_ratio and row.quantity == "threshold_crossover"
    return titled("equity_weighted_icer" if is_icer else row.quantity, facts.settings)


def _turning_points(facts: Facts) -> Table:
    policy, comparator = facts.compared
    rows: list[list[str | TableCell]] = []
    found = facts.records("thresholds", policy=policy, comparator=comparator, **facts.stated)
    is_ratio = _has_equity_weighted_icer(facts, found)
    for row in found:
        base, expected = number(row.base), number(row.expected, getattr(row, "mcse", 0.0), digits=facts.digits)
        if axis := _AXES.get(row.quantity):
            base, expected = facts.turning(axis, row.base, at_base=True), facts.turning(axis, row.expected)
        figures = [base, *([expected, turning_interval(facts, row)] if facts.varies else [])]
        rows.append([_quantity_title(facts, row, is_ratio), *figures, _remarks(facts, row)])
    header = ["Quantity", "At base values", *(["On average", facts.interval] if facts.varies else []), "Remarks"]
    return Table(
        f"Where the choice turns: {against(policy, comparator)}",
        header,
        rows,
        f"“The policy” is {quoted(policy)}; other policies are set aside. The threshold and the aversion each stay at "
        f"their stated value while the other moves. {MISSING} means that there is no such figure."
        + (f" {_EQUITY_WEIGHTED_ICER}" if is_ratio else "")
        + (f" {OPEN_ENDS}" if facts.varies else ""),
        text_columns=(len(header) - 1,),
    )


def inequality(facts: Facts) -> Table | None:
    decision = facts.settings.decision
    if decision is None or not facts.weighs_inequality:
        return None
    index = f"{capitalised(decision.index)} index at {exact(decision.applied_aversion)}"
    titles = {"mean": "", f"{decision.index}_ede": "Equity-weighted health (EDE)", decision.index: index} | _MEASURES
    titles |= _MEASURES_BY_HEALTH if facts.groups_by_health else _MEASURES_AS_LISTED
    found = {(row.policy, row.measure): row for row in facts.records("inequality")}
    if not found:
        return None
    rows: list[list[str | TableCell]] = [
        [f"Level under {quoted(facts.status_quo)}", *(number(found[facts.status_quo, x].mean) for x in titles)]
    ]
    for policy in facts.policies[1:]:
        cells = [_change(facts, found[policy, measure]) for measure in titles]
        rows.append([f"Change with {quoted(policy)}", *cells])
        if "change_percent" in facts.rows("inequality"):  # results saved by the first release lack it
            changes = [number(found[policy, measure].change_percent, digits=2, signed=True) for measure in titles]
            rows.append(["The same in %, at base values", *changes])
    ranked = " The groups are ranked by baseline health, since the analysis does not list them worst-off first."
    return Table(
        f"{outcome_title('baseline_health')} and its inequality: means"
        + (f", with the {facts.interval} below" if facts.varies else ""),
        ["", *titles.values()],
        rows,
        f"Health and gaps are in {unit('baseline_health', facts.settings)}, net of displaced care. An index "
        "nearer to 0 means less inequality. A change that is not clear of its Monte Carlo error is marked ±."
        + (ranked if facts.groups_by_health else ""),
    )
