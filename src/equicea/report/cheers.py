"""Fills in the 28 items of the CHEERS 2022 checklist (Husereau and others, BMC Medicine 2022), as far as a run can."""

from collections.abc import Collection

from equicea.report.blocks import Section, Table, TableCell, Text
from equicea.report.facts import Facts
from equicea.report.numbers import exact
from equicea.report.sections import methods
from equicea.report.words import counted, listed, plural, quoted

FOR_THE_AUTHOR = "For the author"


def checklist(facts: Facts, titles: Collection[str]) -> Section:
    """`titles` are those of the document's sections, which the answers point to."""
    rows: list[list[str | TableCell]] = [
        [f"{number}. {topic}", answer, TableCell(f"{FOR_THE_AUTHOR}: {rest}." if rest else "", marked=not answer)]
        for number, (topic, answer, rest) in enumerate(_items(facts, titles), 1)
    ]
    lead = (
        "CHEERS 2022 lists what a report of an economic evaluation should contain (Husereau and others, 2022). The "
        "items are put in other words here; use the published checklist when you submit."
    )
    header = ["Item", "What this run gives", "What remains"]
    table = Table("The items that this run answers, and those left to the author", header, rows, text_columns=(1, 2))
    return Section("cheers", "CHEERS 2022 checklist", [Text(lead), table])


def _items(facts: Facts, titles: Collection[str]) -> list[tuple[str, str, str]]:
    """Each item's topic, the run's answer, and what only the author can add."""
    settings, cohort, grouped = facts.settings, facts.settings.cohort, len(facts.groups) > 1

    def see(*wanted: str) -> str:
        found = [quoted(title) for title in wanted if title in titles]
        return f"See {listed(found)}." if found else ""

    method, inputs, results = see(methods.TITLE), see("Inputs and their sources"), "What each policy does"
    horizon = (
        f"{counted(cohort.cycles, 'cycle')}, or {exact(cohort.cycles * cohort.cycle_years)} years." if cohort else ""
    )
    rates = [f"{what} {rate}" for what in ("health", "cost") if cohort and (rate := facts.in_force(f"discount_{what}"))]
    distribution = see("Equity", results, "Other groupings") if grouped else ""
    tested = see("How sure the choice is", "What the results depend on", "Scenarios", "What research is worth")
    households = " and household spending" * ("private_cost_averted" in facts.shown)
    policies = listed([quoted(policy) for policy in facts.policies], most=8)
    return [
        (
            "Title",
            quoted(settings.title),
            "check that it names the options and says that this is an economic evaluation",
        ),
        ("Abstract", "The short answer has the main result.", "write it, with the context and the methods"),
        (
            "Why the study was done",
            "See “The question”." if settings.description else "",
            "say what decision it serves",
        ),
        ("A plan made in advance", "", "say whether there was one, and where it is"),
        (
            "Who is studied",
            f"{counted(len(facts.groups), 'group')}. {method}" if grouped else "",
            "describe the people",
        ),
        ("Where", "", "describe the place and its health system"),
        ("What is compared", f"{policies}.", "say why these were chosen"),
        ("Whose costs count", f"The run counts {facts.spending}{households}.", "name the perspective, and justify it"),
        ("How long", horizon, "justify the horizon" if horizon else "state the period that the inputs cover, and why"),
        (
            "Discounting",
            f"A year: {'; '.join(rates)}." if rates else "",
            "justify the rates" if rates else "state any rates within the inputs",
        ),
        ("Which outcomes", f"Health is counted in {plural(settings.health_unit)}. {method}", ""),
        ("How outcomes were measured", inputs, "describe how the sources measured them"),
        ("How outcomes were valued", "", "say whose preferences were used, and how they were elicited"),
        ("How resources were costed", inputs, "describe the costing"),
        (
            "Money",
            f"{settings.currency}." if settings.currency else "",
            "give the currency, the price year and any conversion",
        ),
        ("The model", method, "say why it suits the question, and where it can be had"),
        ("Analysis and assumptions", method, "add any work done on the data beforehand, and any validation"),
        ("Differences between people", see(results) if grouped else "", "" if grouped else "say if any were examined"),
        ("Who gains and who loses", distribution, "" if grouped else "say if this was examined"),
        ("How uncertainty was handled", method, ""),
        ("Who was consulted", "", "say how patients, the public or payers took part"),
        ("Inputs", inputs, "" if inputs else "list the other tool's inputs, with their distributions and sources"),
        ("Main results", see("The brief", results), ""),
        ("What uncertainty does to them", tested or see(results), ""),
        ("What consultation changed", "", "say what it changed in the study or its findings"),
        ("Discussion", "", "discuss the findings, their limits, and how far they carry elsewhere"),
        ("Funding", "", "name the funders and their part"),
        ("Conflicts of interest", "", "declare them"),
    ]
