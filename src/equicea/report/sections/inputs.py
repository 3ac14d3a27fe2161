"""The report's sections on the inputs, with their priors and sources, and on the evidence that updated them."""

import math
from itertools import zip_longest
from typing import Any

from equicea.report.blocks import Figures, Section, Table, TableCell, Text, present
from equicea.report.facts import Facts
from equicea.report.notices import footing, spread_is_assumed
from equicea.report.numbers import exact, number, percent
from equicea.report.words import against, counted, outcome_title, quoted

_MOST_ROWS = 1_500
_JOINT = (
    'Inputs marked "multivariate normal" or "joint draws" come from a fitted model, and are drawn together. Their '
    "intervals are for each one alone. The tornado and the switching values move one at a time, to combinations that "
    "the fit may rule out; the intervals and probabilities of the results allow for their correlation."
)
_SIZES = {"binomial": "of {}", "poisson": "exposure {}", "normal": "standard error {}"}


def inputs(facts: Facts) -> Section:
    uncertain, fixed, formulas = (facts.records("inputs", kind=kind) for kind in ("uncertain", "fixed", "formula"))
    blocks = present(
        Text(f"{footing(facts)} A source is in bold where the figure or its spread is not taken from one."),
        Text("These are the inputs before the evidence, which updates some of them.")
        if facts.settings.evidence
        else None,
        _table(
            "Uncertain inputs",
            ["Input", "Value", "Prior and its 95% interval", "Source"],
            [[_name(facts, x), _value(x), TableCell(x.distribution, _range(x)), _source(x)] for x in uncertain],
            (3,),
        ),
        _table(
            "Fixed inputs",
            ["Input", "Value", "Source"],
            [[_name(facts, x), TableCell(_value(x), _range(x) and f"range {_range(x)}"), _source(x)] for x in fixed],
            (2,),
        ),
        _table(
            "Inputs worked out from others",
            ["Input", "Formula", "Source"],
            [[_name(facts, x), x.formula, _source(x)] for x in formulas],
            (1, 2),
        ),
        Text(_JOINT) if facts.settings.joint else None,
        Figures("priors"),
    )
    return Section("inputs", "Inputs and their sources", blocks)


def _table(caption: str, header: list[str], rows: list[list[str | TableCell]], text_columns: tuple[int, ...]) -> Table:
    note = f"The first {_MOST_ROWS:,} of {len(rows):,}; the workbook has them all." if len(rows) > _MOST_ROWS else ""
    return Table(caption, header, rows[:_MOST_ROWS], note, text_columns)


def _name(facts: Facts, row: Any) -> TableCell:
    """With the name under it, by which formulas and the priors table know the input."""
    return TableCell(facts.input_name(row.input), row.input)


def _value(row: Any) -> str:
    return f"{number(row.value, digits=10)} {row.unit}".strip()


def _range(row: Any) -> str:
    return "" if math.isnan(row.low) and math.isnan(row.high) else f"{number(row.low)} to {number(row.high)}"


def _source(row: Any) -> TableCell:
    """In bold where the figure, or its spread, comes from no source."""
    text = row.source or ("no source given" if row.basis == "unsourced" else "")
    return TableCell(text, row.note, row.basis in ("assumed", "calibrated", "unsourced") or spread_is_assumed(row))


def evidence(facts: Facts) -> Section:
    blocks = present(
        Text("Data were used to update the priors. The draws, and so all means and intervals, come after that update."),
        _predictive(facts),
        _updated(facts),
        Figures("priors_and_posteriors"),
        _diagnostics(facts),
    )
    return Section("evidence", "Evidence", blocks if len(facts.rows("updated")) else [])


def _before_and_after(facts: Facts, row: Any) -> list[TableCell]:
    cells = []
    for stage in ("prior", "posterior"):
        mean, low, high = (getattr(row, f"{stage}_{column}") for column in ("mean", "low", "high"))
        cells.append(TableCell(number(mean), facts.span(low, high)))
    return cells


def _observed(facts: Facts, row: Any, entry: Any) -> str:
    if entry is None or entry.of:
        return facts.names.in_formula(row.evidence)
    group = f", in {quoted(entry.group)}" if entry.group else ""
    return f"{outcome_title(entry.outcome, facts.settings)}: {against(entry.policy, facts.status_quo)}{group}"


def _predictive(facts: Facts) -> Table:
    return Table(
        f"The data, and what the model expects of them: means, with the {facts.interval} below",
        ["Evidence on", "Observed", "Expected before", "Expected after", "Chance before", "Chance after"],
        [
            [
                TableCell(_observed(facts, x, entry), "; ".join(filter(None, [x.likelihood, x.source]))),
                TableCell(exact(x.observed), _SIZES[entry.likelihood].format(exact(entry.size)) if entry else ""),
                *_before_and_after(facts, x),
                *(percent(max(chance, 1e-9)) for chance in (x.tail_probability, x.posterior_tail_probability)),
            ]
            for x, entry in zip_longest(facts.records("predictive"), facts.settings.evidence)
        ],
        "Before and after the update. The chance is that of data as far from the expected as these: a very small one "
        "before means that they disagree with the priors, and after, with the other evidence.",
    )


def _updated(facts: Facts) -> Table:
    return Table(
        f"Inputs before and after the evidence: means, with the {facts.interval} below",
        ["Input", "Before (prior)", "After (posterior)"],
        [[facts.input_name(row.input), *_before_and_after(facts, row)] for row in facts.records("updated")],
    )


def _r_hat(value: float) -> str:
    return f"{value:.3f}" if math.isfinite(value) else "the chains did not move"


def _diagnostics(facts: Facts) -> Table:
    found = facts.records("diagnostics")
    divergences = int(max((row.divergences for row in found), default=0))
    return Table(
        "Checks on the sampler",
        ["Input", "R-hat", "Effective sample size (bulk)", "Effective sample size (tail)"],
        [[facts.input_name(x.input), _r_hat(x.r_hat), number(x.ess_bulk), number(x.ess_tail)] for x in found],
        "R-hat should be at most 1.01, each effective sample size at least 400, and there should be no "
        f"divergences. The sampler had {counted(divergences, 'divergence')}.",
    )
