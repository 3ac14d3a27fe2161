"""Reads the headings of simulation output: is it a cost or an effect, whose is it, and is it a difference?

A heading has up to three kinds of word. In "total_cost_new", "cost" is the *measure*, "total" is a *qualifier* (a
known word that says which cost is meant), and "new" is the *policy*.
"""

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
    """A pattern for any of these words, in any case, standing as a whole word within a heading."""
    return re.compile(rf"{_START}(?i:{words}){_END}")


_INCREMENT = r"incremental|increments?|incre?|inc|differences?|diff|delta|[δ∆]"
_AVERTED = r"averted|avoided|prevented|saved"
_GAINED = rf"{_AVERTED}|gained|gains?"
_QUALIFIER = (
    r"totals?|tot|(?:un|non|no)?disc(?:ounted|ount)?|(?:un)?dis|mean|average|avg|expected|cumulative|cum|sum|overall"
    r"|lifetime|net|per|patient|person|capita|pp|usd|gbp|eur|cad|aud|societal|payer|nhs|healthcare|health|system"
    rf"|(?:fe)?males?|(?:wo)?men|psa|sim|mc|results?|res|out|df|mat|lost|loss|decrements?|[dtumv]|{_INCREMENT}|{_GAINED}"
)
# A qualifier that may be joined to the measure with no separator, as in totcost or dqaly.
_GLUED = rf"(?:total|tot|(?:un)?disc|mean|{_INCREMENT}|[dit])?"
# A "weak" word, such as the c of c_new, is a measure only if no unknown word stands beside it.
_MEASURES = {
    COSTS: _word(rf"{_GLUED}(?:costs?|costos?|costes?|custos?|co[uû]ts?|kosten|(?P<weak>c))"),
    EFFECTS: _word(
        rf"{_GLUED}(?:effectiveness|effects?|effs?|[qdh]alys?|qale|qalms?|ly[gs]?|life{_GAP}years?"
        rf"|quality{_GAP}adjusted{_GAP}life{_GAP}years?|avac|(?P<weak>[eq]|le|life{_GAP}expectancy|util(?:ity|ities|s)?|benefits?"
        rf"|(?:cases|deaths|infections|events){_GAP}(?:{_AVERTED})|(?:{_AVERTED}){_GAP}[a-z]{{4,}}))"
        rf"(?:{_GAP}(?:{_GAINED}))?"
    ),
}
# Text that is all qualifiers; the qualifiers at the start of a name; and those at its end.
_QUALIFIERS = re.compile(rf"(?:[\W\d_]|(?:{_QUALIFIER}|with|in)(?![a-z]))*")
_LEADING = re.compile(rf"(?:(?i:{_QUALIFIER}){_END}[ _.:-]*)*")
_TRAILING = re.compile(rf"(?:[ _.:-]*\(?{_START}(?i:{_QUALIFIER})\)?){{1,4}}$")
_SHORT = r"costs?|qalys?|lys?|eff(?:ects?)?"
# incCost, iQALY, "new vs old".
_DIFFERENCE = _word(rf"(?:{_INCREMENT})(?:{_SHORT}|dalys?|[ceq])?|i(?:{_SHORT})|vs|versus|minus")
_SHORT_DIFFERENCE = re.compile(rf"[di]{_GAP}(?:{_SHORT}|[ceq])")  # dC, i_qaly
_NET_BENEFIT = _word(rf"icer|(?:{_INCREMENT}|i)?n[mh]b|inb|net{_GAP}(?:(?:monetary|health){_GAP})?benefits?")
# Worked out from the costs and effects: ICUR, NB, "cost per QALY", "dominated".
_RESULT = _word(
    rf"ic[eu]rs?|[ai]?cer|(?:{_INCREMENT}|[ide])?n[mh]?bs?"
    rf"|costs?{_GAP}(?:effective(?:ness)?|savings?|saved|averted|per{_GAP}(?:[qd]aly|ly|life{_GAP}year)s?)"
    rf"|c/e|ce|ceac|evpi|optimal|dominan(?:t|ce)|dominated|quadrant|wtp|willingness"
)
# Outcomes of which less is better.
_HARM = _word(rf"{_GLUED}dalys?|yl[ld]s?|deaths?|cases|infections|lost|loss(?:es)?|decrements?|shortfall|side|adverse")
_GAIN = re.compile(rf"(?:{_GAINED}|lyg)(?![a-z])")
# A currency in brackets: " (US$ 2020)", " (£'000)".
_UNIT = r" ?\((?:(?:US|CA|AU?)?[$£€]|US|USD|GBP|EUR|CAD|AUD)(?: ?20\d\d|'?000s?)?\)"
_STATISTIC = re.compile(
    r"(grand )?total|sum|mean|average|median|s[de]|var|variance|lower|upper|[lu]c[il]|[lu]b|[pq]?(2|97) 5%?"
    r"|d|net|change"
)
_USUAL_CARE = re.compile(r"(usual|standard|current)( of)? (care|practice)|soc|control|placebo|status quo|do nothing")
_PERHAPS_USUAL_CARE = re.compile(r"usual|standard|current|uc|none|old|comparator|baseline|no \w+")
_SUBGROUP = re.compile(r"(fe)?males?|(wo)?men|[fm]|boys|girls|urban|rural|young(er)?|old(er)?|elderly|adults?|children")
_LONGEST = 300  # characters of a heading that are searched


class Split(NamedTuple):
    """A heading cut around the policy that it names, which is "" if the whole heading is the measure."""

    before: str
    policy: str
    after: str
    plain: bool  # the measure is spelt out, with no unknown word beside it

    @property
    def pattern(self) -> str:
        """The heading with * in place of the policy: "cost_*"."""
        return f"{self.before}*{self.after}" if self.policy else self.before


def name_key(name: str) -> str:
    """The form in which names are compared. It is the same for "New drug", "new_drug" and R's "New.drug"."""
    return re.sub(r"[ _.-]+", " ", fold(name)).strip()


def trimmed(text: str) -> str:
    """The text without separators at its ends, or brackets around the whole: "_(new)" gives "new"."""
    text = text.strip(_EDGE)
    inner = re.fullmatch(r"\(([^()]*(?:\(.*\)[^()]*)?)\)|\[(.+)\]", text)
    return (inner[1] or inner[2] or "").strip() if inner else text


def as_measure(heading: str, role: str) -> Split | None:
    """The heading read as a measure that names no policy, such as "Total cost". None if it cannot be."""
    if is_result(heading):
        return None
    found = []
    for match in _MEASURES[role].finditer(heading[:_LONGEST]):
        rest_is_known = _has_only_qualifiers_around(match, heading)
        if rest_is_known or not match["weak"]:
            found.append(Split(heading, "", "", plain=rest_is_known and not match["weak"]))
    return max(found, key=lambda split: split.plain, default=None)


def _has_only_qualifiers_around(match: re.Match[str], text: str) -> bool:
    return has_only_qualifiers(f"{text[: match.start()]} {text[match.end() :]}")


def names_only_the_measure(name: str, role: str) -> bool:
    """Whether the name is the measure, if only by a letter, with no unknown word beside it: "m_c" or "costs"."""
    return any(_has_only_qualifiers_around(match, name) for match in _MEASURES[role].finditer(name))


def splits(heading: str, role: str) -> Iterator[Split]:
    """Each way to read the heading as a measure with a policy after it ("cost_new") or before it ("new cost").

    All are offered, such as the policies "new" and "new (US$)". The caller keeps the one that other headings share.
    """
    if with_unit := re.fullmatch(rf"(.*[^ (])({_UNIT})", heading[:_LONGEST]):  # "cost new (US$)"
        for split in splits(with_unit[1], role):
            yield split._replace(after=split.after + with_unit[2])
    for match in _MEASURES[role].finditer(heading[:_LONGEST]):
        left, right = heading[: match.start()], heading[match.end() :]
        unit = re.match(_UNIT, right)  # "cost (US$) new"
        policy_after = trimmed(right[unit.end() :] if unit else right)
        policy_before = trimmed(left.rstrip("(["))
        for policy, other_side, search_from in ((policy_after, left, match.end()), (policy_before, right, 0)):
            if not any(map(str.isalnum, policy)):
                continue
            rest_is_known = has_only_qualifiers(other_side)
            is_a_mere_hint = bool(match["weak"])  # such as the c of c_new, which could stand for anything
            if is_a_mere_hint and not rest_is_known:
                continue
            at = heading.index(policy, search_from)
            is_plain = rest_is_known and not is_a_mere_hint
            split = Split(heading[:at], policy, heading[at + len(policy) :], is_plain)
            if not is_result(split.pattern):
                yield split


def without_qualifiers(split: Split) -> Split:
    """Moves qualifiers from the policy's name to the measure: "cost_" and "disc_A" become "cost_disc_" and "A"."""
    lead = _LEADING.match(split.policy)[0]  # type: ignore[index]
    policy = split.policy[len(lead) :]
    policy = trimmed(_TRAILING.sub("", policy).rstrip("(["))
    if not policy:
        return split
    at = split.policy.index(policy, len(lead))
    before, after = split.before + split.policy[:at], split.policy[at + len(policy) :] + split.after
    return Split(before, policy, after, split.plain)


def policy_in(heading: str, role: str) -> Split | None:
    """The likeliest way to read the heading as a measure and a policy: the first plain one, or else the first."""
    return max(splits(heading, role), key=lambda split: split.plain, default=None)


def names_measure(heading: str, role: str) -> bool:
    """Whether the heading has a word for this role's measure, with a policy or without."""
    return bool(as_measure(heading, role) or any(splits(heading, role)))


def is_result(heading: str, *, strictly: bool = False) -> bool:
    """Whether the heading names something that is worked out from costs and effects.

    With `strictly`, only a net benefit or an ICER counts, since a policy may be called "optimal" or "CE".
    """
    return bool(_NET_BENEFIT.search(heading) or (not strictly and _RESULT.search(heading)))


def is_statistic(name: str) -> bool:
    """Whether a column with this name could sum up others. VAR is also varenicline, so the numbers must agree."""
    return bool(_STATISTIC.fullmatch(name_key(name)))


def names_usual_care(name: str) -> bool:
    """Whether the name can only mean usual care, as "standard of care" and "placebo" do."""
    return bool(_USUAL_CARE.fullmatch(name_key(name)))


def names_a_comparator(name: str) -> bool:
    """Whether a policy's name marks it as the comparator.

    The name must be known to be a policy's, or part of one. Elsewhere, "old" and "current" may mean anything.
    """
    return names_usual_care(name) or bool(_PERHAPS_USUAL_CARE.fullmatch(name_key(name)))


def names_a_subgroup(name: str) -> bool:
    return bool(_SUBGROUP.fullmatch(name_key(name)))


def may_be_an_effect_size(heading: str) -> bool:
    """Whether the heading could name an input (the size of a treatment's effect) as well as a total effect."""
    return name_key(heading) in ("eff", "effect", "effectiveness")


def names_an_outcome(text: str) -> bool:
    """Whether the text is an outcome and nothing more, as "deaths" and "discounted QALYs" are, and "p death" is not."""
    if may_be_an_effect_size(text):
        return False
    if re.match(r"\W*(t|tot|total) ", text) and mentions_an_outcome(text):
        return True
    measures = [as_measure(text.strip(), role) for role in (COSTS, EFFECTS)]
    if any(measure and measure.plain for measure in measures):
        return True
    return any(_has_only_qualifiers_around(harm, text) for harm in _HARM.finditer(text))


def mentions_an_outcome(text: str) -> bool:
    """Whether the text has a word for an outcome among others, as "drug cost" and "cancer deaths" do."""
    return bool(_HARM.search(text)) or any(as_measure(text.strip(), role) for role in (COSTS, EFFECTS))


def is_difference(heading: str, *, alone: bool = False) -> bool:
    """Whether the heading names a difference between policies, as "incremental cost" does.

    The d of "dCost" may mean discounted, so it counts only where the table has one policy `alone`.
    """
    return bool(_DIFFERENCE.search(heading) or (alone and _SHORT_DIFFERENCE.fullmatch(fold(heading))))


def is_gain(heading: str) -> bool:
    """Whether the heading names a gain over some comparator, as "DALYs averted" and "LYG" do."""
    return bool(_GAIN.search(fold(heading)))


def is_saving(heading: str) -> bool:
    """Whether the heading names money that is saved, not spent, as "costs averted" does."""
    return bool(re.search(rf"{_AVERTED}|saving", fold(heading)))


def hints_at_comparator(pattern: str) -> bool:
    """Whether a measure is probably counted from a comparator, as "DALYs averted *" and "dQALY *" are.

    "Life years gained" does not count, because totals are often called that.
    """
    measure = fold(pattern.replace("*", "").strip(f"{_EDGE}()[]"))
    return bool(re.search(_AVERTED, measure) or (_SHORT_DIFFERENCE.fullmatch(measure) and measure.isalpha()))


def is_harm(heading: str) -> bool:
    """Whether less of this outcome is better, as for "DALYs" and "deaths", but not "DALYs averted"."""
    return bool(_HARM.search(heading)) and not is_gain(heading)


def has_only_qualifiers(text: str) -> bool:
    """Whether it has only words that say which cost or effect is meant, such as "total discounted"."""
    return bool(_QUALIFIERS.fullmatch(fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))))
