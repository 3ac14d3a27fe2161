"""The warnings and caveats that the report shows before its answer."""

import re
from collections.abc import Callable
from typing import Any

from equicea._core.errors import ALARM
from equicea.report.equivalents import value_judgement
from equicea.report.facts import Facts
from equicea.report.numbers import exact
from equicea.report.words import counted, listed, outcome_title, quoted, table_title

_BASES = {
    "assumed": ("is", "are", "assumed"),
    "calibrated": ("is", "are", "calibrated (chosen to match another figure)"),
    "unsourced": ("has", "have", "no source"),
}
_SPREAD_ASSUMED = re.compile(
    r"\b(spreads?|n|se|sd|intervals?|ranges?|uncertainty)\b[^;.]{0,20}\bassumed\b"
    r"|\bassumed (spreads?|n|se|sd|intervals?|ranges?|uncertainty)\b",
    re.IGNORECASE,
)
_NAME = re.compile(r'(?<![\w./])("?)(\w+(?:\[[^\]]*\])?)\1(?![\w\[]|\.\w)')


def alarms(facts: Facts) -> list[str]:
    return [warning for warning in facts.record.warnings if ALARM in warning]


def lesser_warnings(facts: Facts) -> list[str]:
    return [warning for warning in facts.record.warnings if ALARM not in warning]


def with_labels(facts: Facts, warning: str) -> str:
    """For a reader who has not seen the files. One that cites a row keeps its names, so that the row can be found."""
    if re.search(r", row \d", warning):
        return warning
    outcomes = {"ede_gain", *facts.rows("outcomes").get("outcome", ())}
    inputs = {name for row in facts.records("inputs") for name in (row.input, row.parameter)}

    def label(found: re.Match[str]) -> str:
        name = found[2]
        if name in facts.policies or not re.search(r"[_\[]", name):
            return found[0]
        if name in outcomes:
            return quoted(outcome_title(name, facts.settings))
        return quoted(facts.input_name(name)) if name in inputs else found[0]

    return _NAME.sub(label, warning)


def cautions(facts: Facts) -> list[str]:
    """That this is an illustration, or not the analysis as its file has it."""
    provenance, said = facts.record.provenance, []
    if facts.settings.illustration:
        said.append(
            "This analysis is an illustration: its results rest on assumed or calibrated inputs, and are not "
            "evidence for a decision."
        )
    if provenance.scenario is not None:
        said.append(f"These are the results of the scenario {quoted(provenance.scenario)}.")
    if provenance.changes:
        said.append(f"Changed for this run: {'; '.join(changed(provenance.changes, facts.input_name))}.")
    if facts.settings.description and (provenance.scenario is not None or provenance.changes):
        said[-1] += " The description is that of the unchanged analysis."
    return said


def grounds(facts: Facts) -> list[str]:
    """What a reader of the brief should know before leaning on it."""
    unranked = facts.choice and "private_cost_averted" in facts.shown
    households = "What households pay, and the risk of it, do not enter the ranking." if unranked else ""
    judged = value_judgement(facts) or households
    said = footing(facts), own_code(facts), threshold_factor(facts), judged, _whole_lives(facts), payment_cap(facts)
    return [" ".join(filter(None, said))]


def threshold_factor(facts: Facts) -> str:
    factor = facts.settings.decision and facts.settings.decision.threshold_factor
    if not factor:
        return ""
    return (
        f"In each draw the threshold is multiplied by {facts.names.in_formula(factor)}, so a ratio just under the "
        "stated threshold need not pay, and one just over it may."
    )


def _whole_lives(facts: Facts) -> str:
    """The default suits children, and flatters a policy for adults."""
    by_default = len(facts.rows("inputs", parameter="health_per_death", kind="default"))
    if not by_default or not {"health_gain", "deaths_averted"} <= set(facts.shown):
        return ""
    return (
        "The health gained per death averted is not given, so each counts as a whole healthy life expectancy at "
        "birth. That suits deaths of young children, and overstates the gain for adults."
    )


def left_out(facts: Facts) -> str:
    """One line on the tables that the user could have."""
    names = [table_title(row.table) for row in facts.records("left_out")]
    return f"Not analysed: {listed(names)}. For what it would take, see left_out.csv." if names else ""


def own_code(facts: Facts) -> str:
    """That the results come from code that equicea does not vouch for."""
    model = facts.settings.model
    file, _, function = (part.strip() for part in model.rpartition(":"))
    if file.lower().endswith(".py"):
        return f"This run executed the Python code in {file}, whose function {function} is the model."
    if model.endswith(" (Python)"):
        return f"The model is the analyst's own Python function, {model.removesuffix(' (Python)')}."
    return ""


def payment_cap(facts: Facts) -> str:
    aversion, cap = facts.in_force("risk_aversion"), facts.in_force("payment_cap")
    if "insurance_value" not in facts.shown or not aversion or not cap:
        return ""
    return (
        f"The insurance value takes a relative risk aversion of {aversion} and a payment cap of {cap}, the largest "
        "share of an income that one payment can take. It is sensitive to that cap, most of all where payments are "
        "large beside incomes."
    )


def changed(changes: dict[str, Any], title: Callable[[str], str] = str) -> list[str]:
    """As they would be typed, but for each input's `title`. A scenario may hold tables, such as `options`."""
    lines = []
    for name, value in changes.items():
        lines += (
            [f"{name}.{x}" for x in changed(value)] if isinstance(value, dict) else [f"{title(name)} = {typed(value)}"]
        )
    return lines


def typed(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(typed(x) for x in value)}]"
    return exact(value).replace(",", "") if isinstance(value, int | float) else str(value).strip()


def spread_is_assumed(row: Any) -> bool:
    return row.kind == "uncertain" and (row.basis == "assumed" or bool(_SPREAD_ASSUMED.search(row.source)))


def footing(facts: Facts) -> str:
    """How many of the inputs are not taken from a source."""
    rows = [row for row in facts.records("inputs") if row.kind != "default"]
    bases = [row.basis for row in rows]
    parts = [f"{n:,} {verbs[n > 1]} {what}" for basis, (*verbs, what) in _BASES.items() if (n := bases.count(basis))]
    if not rows:
        return ""
    sentences = [f"Of the {counted(len(rows), 'input')}, {listed(parts) or 'none is marked as assumed or calibrated'}."]
    if spreads := sum(spread_is_assumed(row) for row in rows):
        uncertain = counted(sum(row.kind == "uncertain" for row in rows), "uncertain input")
        sentences.append(f"The spread is assumed for {spreads:,} of the {uncertain}, and the intervals rest on that.")
    return " ".join(sentences)
