"""The report's statement of what the measures of financial risk protection assume."""

from equicea.report.facts import Facts
from equicea.report.numbers import exact
from equicea.report.words import listed, quoted

_MEASURES = {"insurance_value", "poverty_averted", "poverty_gap_averted", "hardship_averted", "catastrophic_averted"}


def income_assumptions(facts: Facts) -> list[str]:
    share, incomes = facts.in_force("catastrophic_share"), facts.settings.incomes
    if not share or not _MEASURES & set(facts.shown):
        return []
    said = [
        _distribution(facts),
        "Each payment is set against income on its own. Someone who pays twice can count twice, and a household's "
        "payments are not added up.",
    ]
    if "catastrophic_averted" in facts.shown:
        said.append(f"A payment is catastrophic when its share of a person's income is above {share}.")
    if "hardship_averted" in facts.shown:
        said.append(
            f"A payment causes hardship when it is over {exact(100 * incomes.hardship_share)}% of the income above the "
            "poverty line, so any payment by a poor person does."
        )
    if certain := [quoted(name) for name, payment in facts.settings.payments.items() if payment.certain]:
        said.append(f"The insurance value leaves out what is known in advance: {listed(certain)}.")
    return said


def _distribution(facts: Facts) -> str:
    incomes = facts.settings.incomes
    if incomes.distribution == "means":
        return (
            "Everyone in a group has that group's mean income. So a payment takes either all who make it across a "
            "line or none of them, and a small change in an input can move a head count a long way."
        )
    whose = "of which each group is one slice" if facts.settings.grouping == "income" else "one for each group"
    if incomes.distribution != "survey":
        return f"Incomes follow a {'Gamma' if incomes.distribution == 'gamma' else 'lognormal'} distribution, {whose}."
    weights = f"weighted by {quoted(incomes.weight)}" if incomes.weight else "unweighted"
    scaled = f" and scaled to a mean of {mean}" if (mean := facts.in_force("income_mean")) else ""
    return (
        f"Incomes are the column {quoted(str(incomes.income))} of the survey {quoted(str(incomes.file))}, {weights}"
        f"{scaled}. They make a distribution, {whose}. The survey's own sampling error is not in the intervals."
    )
