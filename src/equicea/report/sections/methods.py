"""The report's methods section: the analysis that was run, with its defaults and the meaning of its terms."""

from collections import Counter
from pathlib import PurePath, PureWindowsPath

from equicea.report import notices
from equicea.report.answer import chosen
from equicea.report.answer.choice import named, why_no_width
from equicea.report.blocks import Points, Section, Table, answered, present
from equicea.report.cohort import cohort_assumptions
from equicea.report.equivalents import counted_outcomes
from equicea.report.facts import Facts
from equicea.report.numbers import exact
from equicea.report.protection import income_assumptions
from equicea.report.words import SHARED_OUT, capitalised, counted, listed, outcome_title, quoted, spaced, unit
from equicea.settings.joint import Joint

TITLE = "Methods"
_MOST_NAMED = 30
_MODELS = {
    "formulas": "Each policy's outcomes were worked out from the inputs, by the formulas listed with them.",
    "cohort": "",  # which describes itself
    "partitioned-survival": "",  # likewise
    "draws": "The costs and effects were simulated by another tool; more effect is taken to be better.",
}
_MEANINGS = {
    "opportunity_cost": "the health that the added public cost would have bought elsewhere: that cost ÷ the threshold.",
    "net_health_benefit": "health gained, less health displaced elsewhere.",
    "equivalent_benefit": "net health benefit, plus other outcomes at their stated worth in units of health.",
    "insurance_value": "what households would pay to be rid of the risk of a health bill, over and above the bills "
    "that they expect.",
    "tax_paid": "what households pay in tax to finance the policy; less is better for them.",
    "net_social_benefit": "the money value of the deaths averted, less the added public and household cost.",
    "poverty_averted": "payments that would have pushed a person below the poverty line, and transfers that lift one "
    "above it. Payments by those who are below it already are not counted.",
    "catastrophic_averted": "payments that would have taken more than a stated share of a person's income.",
    "hardship_averted": "payments that would have taken more than a stated share of the income above the poverty "
    "line; any payment by a poor person counts.",
    "poverty_gap_averted": "the fall in the money that it would take to lift everyone to the poverty line. Unlike a "
    "head count, it sees the poor getting poorer.",
}
# How the choice or the results were tested, by the table that shows it.
_TESTS = {
    "acceptability": "each policy's probability of being best, over a range of the value judgements",
    "tornado": "the effect of moving one input at a time across its range",
    "switching": "the value of each input at which the choice changes",
    "break_even": "the value of each named input at which two policies break even, in every draw",
    "sobol": "each input's share of the variance (Sobol indices)",
    "information": "the expected value of perfect information",
    "studies": "the expected value of the proposed studies",
}


def methods(facts: Facts) -> Section:
    parts = [
        ("The model", _model),
        ("The model", lambda facts: [" ".join(cohort_assumptions(facts))]),
        ("The model", _life_table),
        ("Outcomes", _outcomes),
        ("The decision rule", _decision),
        ("The decision rule", chosen.methods),
        ("Financial protection", lambda facts: [" ".join(income_assumptions(facts)), notices.payment_cap(facts)]),
        ("Uncertainty", _uncertainty),
    ]
    return Section("assumptions", TITLE, present(*answered(facts, parts), _defaults(facts), _terms(facts)))


def _defaults(facts: Facts) -> Table:
    """Without groups, those that only share something out between them mean nothing."""
    rows, grouped = facts.records("inputs", kind="default"), facts.settings.has_groups
    return Table(
        "Defaults in force, where the inputs give no value",
        ["Input", "Default", *["Meaning"] * grouped],
        [
            [
                facts.input_name(x.input),
                facts.names.in_formula(x.formula) or exact(x.value),
                *[capitalised(notices.with_labels(facts, x.meaning))] * grouped,
            ]
            for x in rows
            if grouped or x.parameter not in SHARED_OUT
        ],
        text_columns=(1, 2),
    )


def _model(facts: Facts) -> list[str]:
    settings = facts.settings
    others = listed([quoted(policy) for policy in facts.policies[1:]], most=_MOST_NAMED)
    if not settings.priors:
        comparator = f"{named(facts.policies[:1])}: the first column of the costs, or the comparator given"
        return [f"{_MODELS['draws']} The analysis compares {others} with {comparator}."]
    options = [f"{spaced(name)}: {choice}" for name, choice in settings.options.items()]
    task = f"compares {others} with the status quo, {quoted(facts.status_quo)}"
    if settings.is_package:
        task = f"chooses among {counted(len(facts.policies) - 1, 'intervention')}"
    said = [
        f"The analysis {task}.",
        notices.own_code(facts) or _MODELS.get(settings.model, f"The model is equicea's {quoted(settings.model)}."),
        f"Its options were {'; '.join(options)}." if options else "",
        "Results are for the people and period that the inputs cover.",
    ]
    if facts.groups_by_health:
        ranked = listed([quoted(group) for group in facts.groups_by_health], _MOST_NAMED)
        said.append(f"The groups, ranked by baseline health from the least healthy, are {ranked}.")
    elif len(facts.groups) > 1:
        said.append(f"The groups, from the worst off, are {listed([quoted(x) for x in facts.groups], _MOST_NAMED)}.")
    if parts := settings.labels.conditions:
        said.append(f"Results add up over {listed([quoted(x) for x in parts], _MOST_NAMED)}.")
    return [" ".join(filter(None, said))]


def _life_table(facts: Facts) -> list[str]:
    stated = facts.settings.life_table
    if stated is None:
        return []
    file = PurePath(stated.file).name
    chosen_rows = listed([f"{heading} {x if isinstance(x, str) else f'{x:g}'}" for heading, x in stated.where.items()])
    said = [
        f"Mortality by age comes from the life table {quoted(file)}{f' ({chosen_rows})' if stated.where else ''}.",
        "Its death rates are multiplied by each group's mortality ratio, at every age.",
        "Healthy life expectancy weights each year by the table's quality of life, times the group's quality ratio "
        "(Sullivan's method)."
        if stated.quality
        else "It gives no quality of life, so each year counts as 1 times the group's quality ratio.",
        f"Nobody lives past the age of {stated.max_age:g}."
        if stated.max_age
        else "Its last death rate holds for all later ages.",
    ]
    return [" ".join(said)]


def _outcomes(facts: Facts) -> list[str]:
    settings = facts.settings
    titles = [outcome_title(name, settings) for name in facts.shown]
    titles = [
        quoted(x) if name in settings.outcomes else x.lower() for name, x in zip(facts.shown, titles, strict=True)
    ]
    said = (
        f"Each outcome is a policy's difference from its comparator: {listed(titles, _MOST_NAMED)}. " if titles else ""
    )
    money = settings.currency or "the units of the inputs"
    return [f"{said}Money is in {money}, and the unit of health is the {settings.health_unit}."]


def _decision(facts: Facts) -> list[str]:
    decision = facts.settings.decision
    if decision is None:
        unranked = "" if facts.settings.choose else "the policies are not ranked and "
        return [f"No threshold is stated, so {unranked}no displaced care is counted."]
    said = [
        f"The threshold is {facts.per_health(exact(decision.threshold))}: what it costs to gain the same health "
        "elsewhere.",
        notices.threshold_factor(facts),
    ]
    if facts.weighs_inequality:
        said.append(
            "Each group's health, net of its share of the displaced care, was summed up as equally distributed "
            f"equivalent (EDE) health. The aversion to inequality is {exact(decision.applied_aversion)} "
            f"({unit('aversion', facts.settings)}), a value judgement for the decision maker to accept or change."
        )
        if decision.baseline == "modelled":
            said.append(
                "A group's baseline health is the health per person that the model gives it under the status quo, "
                "within the time horizon and with any discounting, plus any baseline that the inputs state."
            )
    elif "net_health_benefit" in facts.shown_by_group:
        said.append("Each group's health gain, displaced health and net benefit are reported with no weights.")
    if facts.choice:
        measure = "EDE health" if facts.favours_the_least_healthy else "net benefit"
        others = counted_outcomes(facts)
        counting = (
            f"health, {facts.spending} and the worth of {others}" if others else f"health and {facts.spending} alone"
        )
        said.append(f"The preferred policy has the highest mean {measure}, counting {counting}.")
    return [" ".join(filter(None, said))]


def _uncertainty(facts: Facts) -> list[str]:
    made = [words for table, words in _TESTS.items() if len(facts.rows(table))]
    if facts.settings.scenarios:
        made.append(counted(len(facts.settings.scenarios), "scenario"))
    examined = f"The analysis also gives {'; '.join(made)}." if made else ""
    return [" ".join(filter(None, _draws(facts))) if facts.varies else why_no_width(facts), examined]


def _draws(facts: Facts) -> list[str]:
    settings = facts.settings
    families = Counter(row.distribution for row in facts.records("inputs", kind="uncertain"))
    priors = listed([f"{count:,} {family}" for family, count in families.most_common()], _MOST_NAMED)
    pairs = [
        f"{named([facts.input_name(name) for name in x.between])} at {exact(x.rank)}" for x in settings.correlation
    ]
    which = "other priors" if settings.joint else "priors"
    independent = f"The {which} are independent of each other, except for shares that add up to one."
    return [
        f"Means and intervals are over {counted(settings.draws, 'draw')}.",
        f"The uncertain inputs have these priors: {priors}." if priors else "",
        *map(_joint_inputs, settings.joint),
        f"These have a rank correlation: {'; '.join(pairs)}." if pairs else "" if facts.from_outside else independent,
        f"The priors were updated on {counted(len(settings.evidence), 'set of data', 'sets of data')} by Markov chain "
        "Monte Carlo."
        if settings.evidence
        else "",
        "The intervals reflect the stated uncertainty in the inputs only, not doubts about the model.",
    ]


def _joint_inputs(joint: Joint) -> str:
    file = PureWindowsPath(joint.covariance or joint.draws).name  # which reads either kind of slash
    if joint.covariance:
        return f"The inputs in the covariance matrix {file} were drawn together, from a multivariate normal."
    return (
        f"The inputs in {file} were drawn together: each draw took one whole row of it. The Monte Carlo error "
        "includes that of having a limited number of rows."
    )


def _terms(facts: Facts) -> Points:
    settings = facts.settings
    if facts.from_outside:
        base = "the result at the mean of the other tool's draws."
    elif settings.evidence:
        base = (
            "the result with each input that the evidence updates at its posterior mean, and every other input at "
            "its stated value. It can differ from the mean of the results."
        )
    else:
        base = "the result with every input at its stated value. It can differ from the mean."
    terms = {"Base value": base}
    if facts.varies:
        terms |= {
            "Draw": "one run of the model, with each uncertain input picked at random from its plausible values.",
            "Mean": f"the average over the {counted(settings.draws, 'draw')}, rounded to the digits that they support.",
            facts.interval: f"the range that holds the middle {exact(100 * settings.interval)}% of the draws.",
        }
    built_in = set(facts.shown) - settings.outcomes.keys()
    terms |= {outcome_title(name): meaning for name, meaning in _MEANINGS.items() if name in built_in}
    if facts.weighs_inequality:
        terms[outcome_title("ede_gain")] = (
            "the gain in equally distributed equivalent (EDE) health, times the population. EDE health is the level "
            "that, if everyone had it, would be as good as the unequal health that they do have."
        )
    if facts.choice and facts.favours_the_least_healthy:
        terms[outcome_title("equity_impact")] = (
            "what the weights add to the net health benefit, or take from it. It is no measure of inequality, and "
            "an index of inequality may move the other way."
        )
    return Points("Terms", [f"{term}: {meaning}" for term, meaning in terms.items()])
