"""What the report calls each outcome and quantity, and the units that they come in."""

import re
from collections.abc import Sequence

from equicea._core.units import is_burden
from equicea.settings.analysis import Settings

# The title, and the kind of unit.
_NAMES = {
    "deaths_averted": ("Deaths averted", "deaths"),
    "health_gain": ("Health gained", "health"),
    "public_cost": ("Added public cost", "money"),
    "private_cost_averted": ("Household spending averted", "money"),
    "insurance_value": ("Insurance value", "money"),
    "poverty_averted": ("Cases of poverty averted", "cases"),
    "catastrophic_averted": ("Catastrophic payments averted", "cases"),
    "hardship_averted": ("Cases of financial hardship averted", "cases"),
    "poverty_gap_averted": ("Poverty gap averted", "money"),
    "opportunity_cost": ("Health displaced elsewhere", "health"),
    "net_health_benefit": ("Net health benefit", "health"),
    "equivalent_benefit": ("Equivalent benefit", "health"),
    "equity_impact": ("EDE gain beyond net health benefit", "health"),
    "ede_gain": ("Equity-weighted net benefit", "health"),
    "icer": ("Cost-effectiveness ratio", "ratio"),
    "societal_icer": ("Societal cost-effectiveness ratio", "ratio"),
    "aversion_crossover": ("Aversion at which the choice changes", "aversion"),
    "implied_weight": ("Implied weight on the least healthy", "times"),
    "threshold_crossover": ("Threshold at which the choice changes", "ratio"),
    "equity_weighted_icer": ("Equity-weighted ICER", "ratio"),
    "threshold_limit": ("Break-even threshold at extreme aversion", "ratio"),
    "band_low": ("Lowest threshold at which aversion matters", "ratio"),
    "band_high": ("Highest threshold at which aversion matters", "ratio"),
    "probability_best": ("Probability of being best", "probability"),
    "probability": ("Probability of being best", "probability"),
    "expected_loss": ("Expected loss", "money"),
    "net_monetary_benefit": ("Net monetary benefit", "money"),
    "net_social_benefit": ("Net social benefit", "money"),
    "tax_paid": ("Added tax paid", "money"),
    "evpi": ("Value of perfect information", "money"),
    "evppi": ("Value of knowing the input", "money"),
    "evsi": ("Value of the study", "money"),
    "cost": ("Added public cost", "money"),
    "effect": ("Health gained", "health"),
    "threshold": ("Threshold", "ratio"),
    "aversion": ("Aversion to inequality", "aversion"),
    "baseline_health": ("Healthy life expectancy", "health each"),
    # Each policy's own levels, in the table of totals.
    "health": ("Health", "health"),
    "deaths": ("Deaths", "deaths"),
    "private_cost": ("Household spending", "money"),
    "risk_premium": ("Cost of financial risk", "money"),
    "poverty": ("Cases of poverty", "cases"),
    "catastrophic": ("Catastrophic payments", "cases"),
    "hardship": ("Cases of financial hardship", "cases"),
    "poverty_gap": ("Poverty gap", "money"),
    "tax": ("Tax paid", "money"),
    "social_cost": ("Social cost", "money"),
}
_AT_SHARE = re.compile(r"(catastrophic(?:_averted)?)_(\d+(?:_\d+)?)")
# By net health, then by the EDE gain beyond it. Not the table's own words: the first release's were wrong.
EQUITY_QUADRANTS = {
    "win-win": "More net health, helped by equity weights",
    "win-lose": "More net health, hurt by equity weights",
    "lose-win": "Less net health, helped by equity weights",
    "lose-lose": "Less net health, hurt by equity weights",
}
_TABLES = {
    "thresholds": "turning points",
    "break_even": "break-even values",
    "break_even_curve": "break-even values by aversion",
    "preferred": "the choice by threshold",
    "preferred_by_aversion": "the choice by aversion",
    "preferred_by_worth": "the choice by the worth of other outcomes",
    "worth_map": "the choice by aversion and the worth of other outcomes",
    "pairwise": "pairwise chances",
    "plane": "the planes",
    "ede_curve": "net benefit by aversion",
    "health": "the distribution of health",
    "concentration": "concentration indices",
    "staircase": "the staircase",
    "grouping_health": "health by grouping",
    "grouping_inequality": "inequality by grouping",
    "budget": "what a budget buys",
    "efficiency": "deaths against financial protection",
    "tornado": "one-way sensitivity",
    "switching": "switching values",
    "reversal": "the nearest reversal",
    "two_way": "two-way sensitivity",
    "sobol": "Sobol indices",
    "information": "the value of information",
    "studies": "the value of studies",
}
SHARED_OUT = ("group_share", "opportunity_share")  # inputs that mean nothing without groups
INDICES = {"atkinson": "Atkinson ε", "kolm": "Kolm α"}


def _described(name: str) -> tuple[str, str]:
    if found := _AT_SHARE.fullmatch(name):
        return f"{_NAMES[found[1]][0]} (over {found[2].replace('_', '.')}% of income)", "cases"
    return _NAMES.get(name, (capitalised(spaced(name)), ""))


def outcome_title(name: str, settings: Settings | None = None) -> str:
    """A heading for an outcome or a quantity. The `settings` have the labels of the user's own."""
    if settings is not None and name in settings.outcomes:
        return settings.outcomes[name].label or capitalised(spaced(name))
    title = _described(name)[0]
    return title if settings is None or settings.priors else title.replace("public ", "")  # whose is unknown


def table_title(name: str) -> str:
    """To stand inside a sentence."""
    return _TABLES.get(name, spaced(name))


def kind(name: str) -> str:
    """One of money, health, health each, ratio, aversion, deaths, cases, times and probability; or "" if unknown."""
    return _described(name)[1]


def unit(name: str, settings: Settings) -> str:
    """Such as "HALYs" or "US$ per HALY". Empty for a pure number."""
    if name in settings.outcomes:
        return settings.outcomes[name].unit
    currency, health = settings.currency or "currency units", settings.health_unit
    return {
        "money": currency,
        "health": f"{plural(health)} averted" if is_burden(health) else plural(health),
        "health each": f"{'healthy years' if is_burden(health) else plural(health)} per person",
        "ratio": f"{currency} per {health}",
        "aversion": INDICES[settings.decision.index] if settings.decision else "",
        "probability": "",
    }.get(kind(name), kind(name))


def titled(name: str, settings: Settings, *, level: bool = False) -> str:
    """The title with its unit, for an axis or a column: of a difference between policies, or of a policy's `level`."""
    title, notes = outcome_title(name, settings), [unit(name, settings)]
    if own := settings.outcomes.get(name):
        title += "" if level else ": change"
        notes.append(f"{own.better} is better" if own.better else "")
    elif kind(name) in ("deaths", "cases"):  # counts name their unit in the title
        notes = []
    elif level:
        title = capitalised(title.removeprefix("Added "))
    return f"{title} ({'; '.join(filter(None, notes))})" if any(notes) else title


def with_unit(name: str, settings: Settings) -> str:
    """For an amount that is used or limited, of which it would be idle to say which way is better."""
    own = settings.outcomes.get(name)
    return outcome_title(name, settings) + f" ({own.unit})" * bool(own.unit) if own else titled(name, settings)


def spaced(name: str) -> str:
    """A name from a file, as words."""
    return re.sub(r"[_.]+", " ", name).strip() or name


def plural(noun: str) -> str:
    """HALYs, healthy years, DALYs averted, years of life. What is not plain English is left alone."""
    words = noun.split(" ")
    after = [
        at for at, word in enumerate(words) if at and word in ("of", "averted", "gained", "saved", "avoided", "lost")
    ]
    at = after[0] - 1 if after else len(words) - 1
    word = words[at]
    if word.isascii() and word[-1:].isalpha() and not word.endswith("s"):
        words[at] = "lives" if word == "life" else f"{word}s"
    return " ".join(words)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def quoted(label: str) -> str:
    """A label inside a sentence. Policies called "none" or "both" would otherwise read as words of it."""
    return f"“{label}”"


def against(policy: str, comparator: str) -> str:
    return f"{quoted(policy)} against {quoted(comparator)}"


def listed(items: Sequence[str], most: int = 6, last: str = "and") -> str:
    """a, b and c. Beyond `most`, the rest are counted."""
    shown = list(items) if len(items) <= most else [*items[: most - 1], f"{len(items) - most + 1} others"]
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def members(joined: str) -> list[str]:
    """The inputs of a set, as tables join them. A semicolon between square brackets belongs to a label."""
    return re.split(r";(?![^\[]*\])", joined)


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or plural(one)}"
