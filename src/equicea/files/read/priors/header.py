"""The headings that a priors table may have, and which of our columns each one means.

`column_of` knows our own headings and their plain synonyms. `likely_column` knows the looser ones of published
tables, which count only where no other heading names that column.
"""

import difflib
import functools
import re
from collections.abc import Collection, Sequence

from equicea._core.labels import CONDITION, STRATUM, Labels, fold
from equicea.files.read.cells import Cell, text_of
from equicea.parameters.families import FAMILIES

SYNONYMS = {
    "parameter": ("name", "parameter name", "param", "variable", "input"),
    "policy": ("policies", "strategy", "strategies", "intervention", "arm"),
    "group": ("quintile", "income quintile", "wealth quintile", "decile", "subgroup", "income group", "wealth group"),
    "condition": ("disease",),
    "value": ("mean", "estimate", "point estimate", "base", "base case", "base value", "base case value", "mean value"),
    "formula": ("formulae", "expression", "equation"),
    "distribution": ("dist", "distr", "family", "prior", "distribution type", "prior distribution"),
    "low": ("lower", "lo", "min", "minimum", "lb", "lcl", "lci", "low value", "lower value"),
    "high": ("upper", "hi", "max", "maximum", "ub", "ucl", "uci", "high value", "upper value"),
    "se": ("sd", "sem", "std", "stdev", "std dev", "stderr", "std error", "standard error", "standard deviation"),
    "n": ("sample size", "effective sample size"),
    "source": ("reference", "references", "ref", "citation", "data source"),
    "label": (),
    "unit": (),
    "note": ("comment", "comments", "remark", "remarks"),
}
SPREAD_COLUMNS = ("low", "high", "se", "n")
NUMBERS = ("value", *SPREAD_COLUMNS)
# These change no result, so a second or a misspelt one is no reason to stop.
TEXT_COLUMNS = ("source", "label", "unit", "note")
STATES = {
    "state": ("from", "from state", "health state", "initial state", "current state", "transition from", "from/to"),
    "to": ("to state", "next state", "transition to"),
}
_NUMBERED = ("v", "p", "par", "parm", "param", "parameter", "arg", "dist param", "distribution parameter")
# A prior's own parameters. 1, 2 and 3 are those that have no name.
ARGUMENTS = {
    "alpha": ("α", "shape1", "alpha (α)"),
    "beta": ("β", "shape2", "beta (β)"),
    "shape": ("k", "shape (k)", "shape (α)"),
    "scale": ("θ", "theta", "scale (θ)", "scale (β)"),
    "rate": ("λ", "lambda", "rate (λ)", "rate (β)"),
    "meanlog": ("log mean", "ln mean", "mu log", "log mu", "mean of logs"),
    "sdlog": ("log sd", "ln sd", "log se", "ln se", "se log", "sigma log", "log sigma", "sd of logs"),
    "mu": ("μ",),
    "sigma": ("σ",),
    "events": ("event", "successes", "numerator", "count", "r"),
    "total": ("trials", "denominator", "at risk"),
    "mode": ("most likely", "likeliest", "likely", "peak"),
    "variance": (),
    "cv": ("coefficient of variation",),
    **{str(n): (letter, *(f"{word}{n}" for word in _NUMBERED)) for n, letter in enumerate("abc", 1)},
}
# Columns that give a spread only to a row that has no other, since a table may have them for its own purposes.
FALLBACK_SPREADS = {
    **ARGUMENTS,
    **{column: headings for family in FAMILIES.values() for column, headings in family.columns.items()},
    "arguments": ("distribution parameters", "psa parameters", "hyperparameters", "parameterisation", "n/N", "r/n"),
    "range": ("95% CI", "CI", "95% UI", "95% CrI", "interval", "confidence interval", "low-high", "min-max"),
    "range low": ("2.5%", "2.5th percentile", "q2.5", "p2.5", "LL", "lower range", "range min"),
    "range high": ("97.5%", "97.5th percentile", "q97.5", "p97.5", "UL", "upper range", "range max"),
}
# Explanations for the reader of the table, as in the workbook that `equicea init` writes.
EXPLANATIONS = ("meaning", "description", "definition")

_ONE_WAY, _END = "(dsa|owsa|sa|one way)", "(estimate|range|case|end|val|dsa|owsa)"
# Headings of several words, as in "Base-case estimate" or "Distribution used in the PSA".
_LONGER_HEADINGS = {
    "parameter": r"(model|key|input)* ?(input|parameter|param|par|variable|var)s?( (name|id|code))?",
    "value": r"((base ?line|base ?case|base|deterministic|central|point|best|default|parameter|input|mean|expected) ?)*"
    r"(value|val|estimate|input|mean|default|base ?line|base ?case|base|deterministic)s?|mean (or )?mode",
    "distribution": r"((psa|probability|uncertainty|sampling|assumed|type of) )?(distribution|dist)s?"
    r"( (type|name|family|used|parameters|(used )?(in|for) (the )?psa|psa))*",
    "range": r"((dsa|owsa|sensitivity|uncertainty|plausible|one way|analysis) )*ranges?"
    r"( (low|lower|min|minimum|high|upper|max|maximum|tested|used|for|in|dsa|owsa|sensitivity|analysis|or|95%|ci))*"
    r"|95%? (confidence|credible|uncertainty) intervals?",
    "range low": rf"{_ONE_WAY} (low|lower|min|lb)|(low|lower|lowest|min|minimum) {_END}|l95|lo95",
    "range high": rf"{_ONE_WAY} (high|upper|max|ub)|(high|upper|highest|max|maximum) {_END}|u95|hi95",
    # One column for the first number of every family, and one for the second.
    "1": r"(alpha|α) (or )?(shape|mean|μ)|shape (or )?alpha|param(eter)? ?1 (alpha|α|shape|mean|a)( \w+){0,2}",
    "2": r"(beta|β) (or )?(scale|rate|lambda|λ|s[de]|σ)|(scale|rate) (or )?beta"
    r"|param(eter)? ?2 (beta|β|scale|rate|s[de]|b)( \w+){0,2}",
    "se": r"se sd|sd se|se or sd|standard error se|standard deviation sd",
}
# What a heading such as "Mean (SE)" says that the brackets in its cells hold; or its currency.
_BRACKETS = re.compile(
    r"(.+?) ?(?:[(\[]|±|\+/-) ?(?:± ?)?"
    r"(?:(?P<se>s\.?[ed]m?\.?)|(?P<range>95 ?% ?(?:ci|ui|cri)|ci|ranges?"
    r"|(?:low|lower|min)(?:, ?| and | to |[-–])(?:high|upper|max)(?: limits?| bounds?)?)"
    r"|(?:20\d\d )?(?:(?:us ?)?[$£€]|usd|gbp|eur)(?: 20\d\d)?)[)\]]?",
    re.IGNORECASE,
)
_FOOTNOTE_MARKS = "*†‡§¶ᵃᵇᶜᵈᵉᶠ"


@functools.lru_cache(maxsize=4096)
def key_of(heading: str) -> str:
    """A heading without punctuation, and without words that only say that an end is that of a 95% interval."""
    words = _words(heading)
    kept = [word for word in words if word not in ("95%", "95", "ci", "ui", "cri", "bound", "limit")]
    return "".join(kept or words)


def _words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+%?|%", fold(heading[:80].rstrip(_FOOTNOTE_MARKS)).replace(" %", "%"))


def _keyed(synonyms: dict[str, tuple[str, ...]]) -> dict[str, str]:
    """The column for each heading's key: its own name, the plural of that, and its synonyms."""
    return {key_of(word): column for column, words in synonyms.items() for word in (column, f"{column}s", *words)}


_COLUMNS, _STATES, _FALLBACK_SPREADS = _keyed(SYNONYMS), _keyed(STATES), _keyed(FALLBACK_SPREADS)


def column_of(cell: Cell, cohort: bool = False) -> str | None:
    """The column that a heading names outright: "se" for "Std. error". Only in a cohort are `state` and `to` ours."""
    text = text_of(cell)
    key = key_of(text) if 0 < len(text) < 60 else ""
    return _COLUMNS.get(key) or (_STATES.get(key) if cohort else None)


def column_in(labels: Labels, cell: Cell) -> str | None:
    """`column_of`, with the columns that only some analyses have. Strata go in the column of conditions."""
    if labels.has_strata and key_of(text_of(cell)) in (STRATUM, "strata"):
        return "condition"
    return column_of(cell, cohort=bool(labels.states))


def users_name(column: str, labels: Labels) -> str:
    """The user's name for one of our columns."""
    return labels.kind(CONDITION) if column == "condition" else column


def likely_column(heading: str) -> str | None:
    """The column that a heading stands for, in a table where no other names it outright."""
    if not 0 < len(heading) < 60:
        return None
    brackets = _BRACKETS.fullmatch(fold(heading.rstrip(_FOOTNOTE_MARKS)))  # "Mean (SE)"
    if brackets and "value" in (column_of(brackets[1]), likely_column(brackets[1])):
        return "value"
    key = key_of(heading)
    if key in _FALLBACK_SPREADS and not key.isdigit():  # "alpha", "95% CI"
        return _FALLBACK_SPREADS[key]
    unprefixed = re.sub("^(psa|distribution|dist)", "", key)  # "PSA alpha"
    if _FALLBACK_SPREADS.get(unprefixed) in ARGUMENTS and not unprefixed.isdigit():
        return _FALLBACK_SPREADS[unprefixed]
    with_percentage = re.fullmatch(r"(.+?) ?\([-−–+]\d+ ?%\)", heading)  # "Low (-20%)"
    if with_percentage and column_of(with_percentage[1]) in ("low", "high"):
        return f"range {column_of(with_percentage[1])}"
    words = " ".join(_words(heading))
    return next((column for column, pattern in _LONGER_HEADINGS.items() if re.fullmatch(pattern, words)), None)


def without_brackets(heading: str) -> str:
    """The name or label in a heading such as "cost (95% CI)"."""
    brackets = _BRACKETS.fullmatch(heading[:200])
    return brackets[1] if brackets else heading


def held_in_brackets(heading: str) -> str:
    """What a heading says that the brackets in its cells hold: "se" for "Mean (SE)", "range" for "Mean (95% CI)"."""
    brackets = _BRACKETS.fullmatch(fold(heading.rstrip(_FOOTNOTE_MARKS)))
    return next((name for name in ("se", "range") if brackets and brackets[name]), "")


def is_header(cells: Sequence[Cell]) -> bool:
    """Whether the cells are certainly a long table's header: they name "parameter", and "value" or "formula"."""
    columns = set(map(column_of, cells))
    return "parameter" in columns and not columns.isdisjoint(("value", "formula"))


def header_words(cells: Sequence[Cell]) -> int:
    """A score for telling a text file's separator: how many of our columns a line names when it is split this way."""
    if is_header(cells):
        return len(SYNONYMS)  # the highest possible
    if len(cells) < 2:
        return 0
    return len(set(map(column_of, cells)) - {None})


def misspelt_column(heading: str, absent: Collection[str]) -> str | None:
    """The absent column that a heading misspells (`distrbution`) or qualifies (`value (%)`)."""
    keys = {key: column for key, column in _COLUMNS.items() if column in absent}
    typed = key_of(heading)
    for key, column in keys.items():
        if sorted(key) == sorted(typed):  # letters were swapped
            return column
    if close := difflib.get_close_matches(typed, [key for key in keys if len(key) > 2], n=1, cutoff=0.8):
        return keys[close[0]]
    first_word = re.match(r"[^\W\d_]*", fold(heading))
    return keys.get(first_word[0]) if first_word and first_word[0] not in ("name", "input", "base") else None
