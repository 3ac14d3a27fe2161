"""The report's sections on decision uncertainty, sensitivity analysis and the value of information."""

import itertools
import math

from equicea.report.blocks import Figures, Section, Table, TableCell, Text, present
from equicea.report.facts import Facts
from equicea.report.numbers import MISSING, apart, exact, number, percent
from equicea.report.sections.break_even import break_even_values
from equicea.report.words import capitalised, counted, quoted, titled, unit

_MOST_INPUTS = 10


def certainty(facts: Facts) -> Section:
    blocks = present(
        _at_stated(facts),
        _preferred(facts),
        _preferred_by_aversion(facts),
        Figures("decision_map"),
        Figures("acceptability_threshold"),
        Figures("acceptability_aversion"),
        Figures("expected_loss"),
    )
    return Section("certainty", "How sure the choice is" if facts.varies else "When each policy is preferred", blocks)


def _at_stated(facts: Facts) -> Table | None:
    choice = facts.choice
    if choice is None or not choice.best:
        return None
    rows: list[list[str | TableCell]] = [
        [
            TableCell(policy, marked=policy in choice.best),
            *([choice.chance(policy)] if facts.varies else []),
            number(choice.loss[policy], digits=2 if facts.varies else 3),
        ]
        for policy in sorted(facts.policies, key=choice.loss.__getitem__)
    ]
    note = "The loss is what is forgone by choosing that policy and not the best."
    if facts.varies:
        note = "Expected loss is what is forgone, on average, by choosing that policy and not each draw's best."
        error = number(100 / math.sqrt(facts.settings.draws), digits=1)
        points = "point" if error == "1" else "points"
        note += (
            f" With {counted(facts.settings.draws, 'draw')}, a probability may be out by {error} percentage {points}."
        )
    header = ["Policy", *["Probability of being best"] * facts.varies, titled("expected_loss", facts.settings)]
    return Table(f"The policies at the stated values, from the best{facts.on_average}", header, rows, note)


def _preferred(facts: Facts) -> Table:
    weighs, examined = facts.weighs_inequality, set(facts.rows("acceptability").get("threshold", ()))
    rows: list[list[str | TableCell]] = []
    for row in facts.records("preferred"):
        ends = row.from_threshold, row.to_threshold
        low, high = (exact(x) if x in examined else facts.turning("threshold", x, *ends) for x in ends)
        span = f"{low} to {high}" if math.isfinite(row.to_threshold) else f"{low} or more"
        rows.append([*([exact(row.aversion)] if weighs else []), span, row.policy])
    header = [*([titled("aversion", facts.settings)] if weighs else []), titled("threshold", facts.settings)]
    return Table(
        f"The policy that is best{facts.on_average}, by threshold",
        [*header, "Preferred policy"],
        rows,
        "At an aversion above 0, the ranges end with the thresholds that were examined." if weighs else "",
        text_columns=(1, 2),
    )


def _preferred_by_aversion(facts: Facts) -> Table:
    found = facts.records("preferred_by_aversion") if facts.weighs_inequality else []
    ends = [row.from_aversion for row in found] + [row.to_aversion for row in found[-1:]]
    texts = [facts.turning("aversion", end, *ends) for end in ends]
    return Table(
        f"The policy that is best{facts.on_average}, by aversion, at the stated threshold",
        [titled("aversion", facts.settings), "Preferred policy"],
        [[" to ".join(span), row.policy] for row, span in zip(found, itertools.pairwise(texts), strict=True)],
        text_columns=(1,),
    )


def sensitivity(facts: Facts) -> Section:
    benefit = "ede_gain" if facts.weighs_inequality else facts.settings.ranked_outcome
    leading = (benefit, "icer") if facts.choice else (facts.main_outcome, "public_cost")
    blocks = present(
        Text("After the evidence, each input's range is its posterior 95% interval.")
        if facts.settings.evidence
        else None,
        break_even_values(facts),
        Figures("break_even"),
        _switching(facts),
        _reversal(facts),
        *(Figures(f"tornado_{name}") for name in leading),
        Figures("sobol"),
        Figures("two_way"),
    )
    return Section("sensitivity", "What the results depend on", blocks)


def _beyond(percentile: float, side: str) -> str:
    """Far out in a tail the chance rounds to 0, but is seldom none at all."""
    if math.isnan(percentile):
        return MISSING
    return percent(max((percentile if side == "below" else 100 - percentile) / 100, 1e-9))


def _switching(facts: Facts) -> Table | None:
    every = facts.records("switching")
    found = [row for row in every if row.new_policy]
    if not found:
        return None
    rows: list[list[str | TableCell]] = [
        [
            facts.input_name(row.input),
            number(row.base, digits=4),
            f"{row.side} {apart(row.switching_value, row.base)}",
            _beyond(row.percentile, row.side),
            row.new_policy,
        ]
        for row in found[:_MOST_INPUTS]
    ]
    note = f"Each input moves alone from the base values, at which {quoted(found[0].policy)} is preferred."
    if len(found) > _MOST_INPUTS:
        note += f" These are the nearest {_MOST_INPUTS} of {len(found):,}."
    if idle := len(every) - len(found):
        note += f" No value was found to change the choice for {counted(idle, 'other input')}."
    header = ["Input", "Base value", "The choice changes", "Chance of such a value", "To"]
    return Table("How far one input must move to change the choice", header, rows, note, text_columns=(4,))


def _reversal(facts: Facts) -> Table | None:
    found = [row for row in facts.records("reversal") if row.new_policy and row.distance > 0]
    moving = [row for row in found if abs(row.score) >= 0.2 * abs(found[0].score)][:_MOST_INPUTS]
    if len(moving) < 2:
        return None
    first = found[0]
    return Table(
        "The nearest reversal: the most probable joint change that turns the choice "
        f"from {quoted(first.policy)} to {quoted(first.new_policy)}",
        ["Input", "Base value", "Changed value"],
        [[facts.input_name(x.input), number(x.base, digits=4), apart(x.value, x.base)] for x in moving],
        f"The inputs that move most are shown. {quoted(first.new_policy)} beats {quoted(first.policy)} in "
        f"{percent(first.draw_share, facts.settings.draws)} of draws.",
    )


def research(facts: Facts) -> Section:
    blocks = present(
        Text(
            "Research has value when its findings could change the choice. The value of knowing an input exactly is "
            "an upper limit, since no real study removes all doubt."
        ),
        _information(facts),
        Figures("evppi"),
        _studies(facts),
        Figures("evsi"),
    )
    return Section("research", "What research is worth", blocks if facts.varies else [])


def _information(facts: Facts) -> Table:
    found = [row for row in facts.records("information", **facts.stated) if row.measure != "evsi"]
    clear = [row for row in found if row.measure == "evpi" or (row.value > 0 and not row.noise)]
    clear = sorted((row for row in clear if row.value > 0), key=lambda row: (row.measure != "evpi", -row.value))
    rows: list[list[str | TableCell]] = [
        [
            facts.names.of_set(row.inputs) if row.inputs else TableCell("All inputs together (EVPI)", marked=True),
            number(row.value, row.standard_error),
            number(row.standard_error, digits=2),
        ]
        for row in clear[: _MOST_INPUTS + 1]
    ]
    rest = len(found) - len(rows)
    return Table(
        f"What it would be worth to know an input exactly, {facts.scope}",
        ["Input", f"Value ({unit('evpi', facts.settings)})", "Simulation error"],
        rows,
        f"Left out: {counted(rest, 'input or set', 'inputs or sets')} of less value, or of none that could be told "
        "from simulation noise."
        if rest
        else "",
    )


def _studies(facts: Facts) -> Table:
    by_study: dict[str, list] = {}
    for row in facts.records("studies"):
        by_study.setdefault(row.study, []).append(row)
    rows: list[list[str | TableCell]] = []
    for sizes in by_study.values():
        kept = sizes[:: math.ceil(len(sizes) / 5)]
        rows += [
            [
                TableCell(row.study, facts.names.of_set(row.inputs), row.best),
                exact(row.sample_size),
                number(row.evsi, digits=2),  # with fewer digits the columns would not seem to add up
                number(row.cost),
                number(row.expected_net_benefit, digits=2),
                number(row.standard_error, digits=2),
                capitalised("; ".join(filter(None, ["the best size" if row.best else "", row.note]))),
            ]
            for row in sizes
            if row.best or any(row is other for other in kept)
        ]
    return Table(
        f"Proposed studies, over all the periods of the decision ({unit('evsi', facts.settings)})",
        ["Study", "Sample size", "Expected value", "Cost", "Value less cost", "Simulation error", "Remarks"],
        rows,
        f"{MISSING} means that no cost was given. The workbook has every sample size.",
        text_columns=(6,),
    )
