"""What the headings of simulation output say: a cost or an effect, whose it is, and whether it is a difference."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from equicea._core.labels import fold

COSTS, EFFECTS, PARAMETERS = "costs", "effects", "parameters"
INTERVENTION = "intervention"  # the policy of increments that name none

# Words end at a separator, at a digit, or where the case changes, as in totalQALYsNew.
_START = r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]))"
_END = r"(?:(?![^\W\d_])|(?=[A-Z][a-z])|(?<=[a-z])(?=[A-Z])|(?<=ALY)(?=[A-Z]))"
_GAP = r"[ _.-]?"
_EDGE = " _.:,;|/-–"


def _word(words: str) -> re.Pattern[str]:
    return re.compile(rf"{_START}(?i:{words}){_END}")


_INCREMENT = r"incremental|increments?|incre?|inc|differences?|diff|delta|[δ∆]"
_AVERTED = r"averted|avoided|prevented|saved"
_GAINED = rf"{_AVERTED}|gained|gains?"
_QUALIFIER = (
    r"totals?|tot|(?:un|non|no)?disc(?:ounted|ount)?|(?:un)?dis|mean|average|avg|expected|cumulative|cum|sum|overall"
    r"|lifetime|net|per|patient|person|capita|pp|usd|gbp|eur|cad|aud|societal|payer|nhs|healthcare|health|system"
    rf"|(?:fe)?males?|(?:wo)?men|psa|sim|mc|results?|res|out|df|mat|lost|loss|decrements?|[dtumv]|{_INCREMENT}|{_GAINED}"
)
_GLUED = rf"(?:total|tot|(?:un)?disc|mean|{_INCREMENT}|[dit])?"
_MEASURES = {
    COSTS: _word(rf"{_GLUED}(?:costs?|costos?|costes?|custos?|co[uû]ts?|kosten|(?P<weak>c))"),
    EFFECTS: _word(
        rf"{_GLUED}(?:effectiveness|effects?|effs?|[qdh]alys?|qale|qalms?|ly[gs]?|life{_GAP}years?"
        rf"|quality{_GAP}adjusted{_GAP}life{_GAP}years?|avac|(?P<weak>[eq]|le|life{_GAP}expectancy|util(?:ity|ities|s)?|benefits?"
        rf"|(?:cases|deaths|infections|events){_GAP}(?:{_AVERTED})|(?:{_AVERTED}){_GAP}[a-z]{{4,}}))"
        rf"(?:{_GAP}(?:{_GAINED}))?"
    ),
}
_QUALIFIERS = re.compile(rf"(?:[\W\d_]|(?:{_QUALIFIER}|with|in)(?![a-z]))*")
_LEADING = re.compile(rf"(?:(?i:{_QUALIFIER}){_END}[ _.:-]*)*")
_TRAILING = re.compile(rf"(?:[ _.:-]*\(?{_START}(?i:{_QUALIFIER})\)?){{1,4}}$")
_SHORT = r"costs?|qalys?|lys?|eff(?:ects?)?"
_DIFFERENCE = _word(rf"(?:{_INCREMENT})(?:{_SHORT}|dalys?|[ceq])?|i(?:{_SHORT})|vs|versus|minus")
_SHORT_DIFFERENCE = re.compile(rf"[di]{_GAP}(?:{_SHORT}|[ceq])")
_NET_BENEFIT = _word(rf"icer|(?:{_INCREMENT}|i)?n[mh]b|inb|net{_GAP}(?:(?:monetary|health){_GAP})?benefits?")
_RESULT = _word(
    rf"ic[eu]rs?|[ai]?cer|(?:{_INCREMENT}|[ide])?n[mh]?bs?"
    rf"|costs?{_GAP}(?:effective(?:ness)?|savings?|saved|averted|per{_GAP}(?:[qd]aly|ly|life{_GAP}year)s?)"
    rf"|c/e|ce|ceac|evpi|optimal|dominan(?:t|ce)|dominated|quadrant|wtp|willingness"
)
_HARM = _word(rf"{_GLUED}dalys?|yl[ld]s?|deaths?|cases|infections|lost|loss(?:es)?|decrements?|shortfall|side|adverse")
_GAIN = re.compile(rf"(?:{_GAINED}|lyg)(?![a-z])")
_UNIT = r" ?\((?:(?:US|CA|AU?)?[$£€]|US|USD|GBP|EUR|CAD|AUD)(?: ?20\d\d|'?000s?)?\)"
_STATISTIC = re.compile(
    r"(grand )?total|sum|mean|average|median|s[de]|var|variance|lower|upper|[lu]c[il]|[lu]b|[pq]?(2|97) 5%?"
    r"|d|net|change"
)
_USUAL_CARE = re.compile(r"(usual|standard|current)( of)? (care|practice)|soc|control|placebo|status quo|do nothing")
_PERHAPS_USUAL_CARE = re.compile(r"usual|standard|current|uc|none|old|comparator|baseline|no \w+")
_SUBGROUP = re.compile(r"(fe)?males?|(wo)?men|[fm]|boys|girls|urban|rural|young(er)?|old(er)?|elderly|adults?|children")
_LONGEST = 300


class Split(NamedTuple):
    """A heading cut around the policy that it names, which is "" if the whole heading is the measure."""

    before: str
    policy: str
    after: str
    plain: bool  # the measure is spelt out, with no unknown word beside it

    @property
    def pattern(self) -> str:
        return f"{self.before}*{self.after}" if self.policy else self.before


def name_key(name: str) -> str:
    """Alike for "New drug", "new_drug" and R's "New.drug"."""
    return re.sub(r"[ _.-]+", " ", fold(name)).strip()


def trimmed(text: str) -> str:
    """Without separators at the ends, or brackets around the whole."""
    text = text.strip(_EDGE)
    inner = re.fullmatch(r"\(([^()]*(?:\(.*\)[^()]*)?)\)|\[(.+)\]", text)
    return (inner[1] or inner[2] or "").strip() if inner else text


def as_measure(heading: str, role: str) -> Split | None:
    """The heading as a measure alone, such as "Total cost"."""
    found = [
        Split(heading, "", "", known and not match["weak"])
        for match in _MEASURES[role].finditer(heading[:_LONGEST])
        if (known := has_only_qualifiers(f"{heading[: match.start()]} {heading[match.end() :]}")) or not match["weak"]
    ]
    return max(found, default=None) if not is_result(heading) else None


def names_only_the_measure(name: str, role: str) -> bool:
    """Whether it names the measure, if only by a letter, with no unknown word beside it."""
    return any(has_only_qualifiers(f"{name[: x.start()]} {name[x.end() :]}") for x in _MEASURES[role].finditer(name))


def splits(heading: str, role: str) -> Iterator[Split]:
    """Each way to read the heading as a measure with a policy after it, or before it."""
    if last := re.fullmatch(rf"(.*[^ (])({_UNIT})", heading[:_LONGEST]):
        yield from (x._replace(after=x.after + last[2]) for x in splits(last[1], role))
    for match in _MEASURES[role].finditer(heading[:_LONGEST]):
        left, right = heading[: match.start()], heading[match.end() :]
        unit = re.match(_UNIT, right)
        for policy, rest, start in (
            (trimmed(right[unit.end() if unit else 0 :]), left, match.end()),
            (trimmed(left.rstrip("([")), right, 0),
        ):
            if any(map(str.isalnum, policy)) and ((known := has_only_qualifiers(rest)) or not match["weak"]):
                at = heading.index(policy, start)
                split = Split(heading[:at], policy, heading[at + len(policy) :], known and not match["weak"])
                if not is_result(split.pattern):
                    yield split


def without_qualifiers(split: Split) -> Split:
    """With words such as "discounted" moved from the policy's ends to the measure."""
    lead = _LEADING.match(split.policy)[0]  # type: ignore[index]
    policy = split.policy[len(lead) :]
    policy = trimmed(_TRAILING.sub("", policy).rstrip("(["))
    if not policy:
        return split
    at = split.policy.index(policy, len(lead))
    before, after = split.before + split.policy[:at], split.policy[at + len(policy) :] + split.after
    return Split(before, policy, after, split.plain)


def policy_in(heading: str, role: str) -> Split | None:
    """The likeliest split."""
    return max(splits(heading, role), key=lambda split: split.plain, default=None)


def names_measure(heading: str, role: str) -> bool:
    return bool(as_measure(heading, role) or any(splits(heading, role)))


def is_result(heading: str, *, strictly: bool = False) -> bool:
    """Whether it is worked out from costs and effects. A policy may be called "optimal", but not `strictly` "NMB"."""
    return bool(_NET_BENEFIT.search(heading) or (not strictly and _RESULT.search(heading)))


def is_statistic(name: str) -> bool:
    """Whether a column with this name could sum up others. VAR is also varenicline, so the numbers must agree."""
    return bool(_STATISTIC.fullmatch(name_key(name)))


def names_usual_care(name: str) -> bool:
    return bool(_USUAL_CARE.fullmatch(name_key(name)))


def names_a_comparator(name: str) -> bool:
    """Of a name that is known to be a policy's, or part of one. Elsewhere, "old" and "current" may mean anything."""
    return names_usual_care(name) or bool(_PERHAPS_USUAL_CARE.fullmatch(name_key(name)))


def names_a_subgroup(name: str) -> bool:
    return bool(_SUBGROUP.fullmatch(name_key(name)))


def may_be_an_effect_size(heading: str) -> bool:
    return name_key(heading) in ("eff", "effect", "effectiveness")


def names_an_outcome(text: str) -> bool:
    """Whether the text is an outcome and nothing more, as "deaths" and "discounted QALYs" are, and "p death" is not."""
    if may_be_an_effect_size(text):
        return False
    if re.match(r"\W*(t|tot|total) ", text) and mentions_an_outcome(text):
        return True
    is_a_total = any((split := as_measure(text.strip(), role)) and split.plain for role in (COSTS, EFFECTS))
    return is_a_total or any(
        has_only_qualifiers(f"{text[: harm.start()]} {text[harm.end() :]}") for harm in _HARM.finditer(text)
    )


def mentions_an_outcome(text: str) -> bool:
    """As "drug cost" and "cancer deaths" do."""
    return bool(_HARM.search(text)) or any(as_measure(text.strip(), role) for role in (COSTS, EFFECTS))


def is_difference(heading: str, *, alone: bool = False) -> bool:
    """The d of "dCost" may mean discounted, unless there is one policy `alone`."""
    return bool(_DIFFERENCE.search(heading) or (alone and _SHORT_DIFFERENCE.fullmatch(fold(heading))))


def is_gain(heading: str) -> bool:
    """Such as DALYs averted, which are counted from some comparator."""
    return bool(_GAIN.search(fold(heading)))


def is_saving(heading: str) -> bool:
    return bool(re.search(rf"{_AVERTED}|saving", fold(heading)))


def hints_at_comparator(pattern: str) -> bool:
    """A level is often called life years gained, but never DALYs averted, and "dQALY" only if it is discounted."""
    measure = fold(pattern.replace("*", "").strip(f"{_EDGE}()[]"))
    return bool(re.search(_AVERTED, measure) or (_SHORT_DIFFERENCE.fullmatch(measure) and measure.isalpha()))


def is_harm(heading: str) -> bool:
    return bool(_HARM.search(heading)) and not is_gain(heading)


def has_only_qualifiers(text: str) -> bool:
    """Whether it has only words that say which cost or effect is meant, such as "total discounted"."""
    return bool(_QUALIFIERS.fullmatch(fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))))
