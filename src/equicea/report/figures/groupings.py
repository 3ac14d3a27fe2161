"""The figure of who gains, by the labels of a `[groupings.NAME]` table."""

from collections.abc import Sequence

from equicea.files.record import Record
from equicea.report.figures.chart import Chart, NothingToDraw, chosen
from equicea.report.figures.groups import Outcomes
from equicea.report.regrouped import regrouped

_NET = "net_health_benefit"
HOW_TO_READ = (
    "Each bar is a policy's difference from the status quo, in total for those people and not per person. A line "
    "through its end spans the likely values."
)


def by_grouping(
    record: Record, name: str | None = None, outcome: str | None = None, policies: Sequence[str] | None = None
) -> Chart:
    """By default the first grouping, and net health benefit where the labels have one."""
    if not (known := list(record.settings.groupings)):
        raise NothingToDraw("the analysis has no grouping. Add a [groupings.NAME] table")
    record = regrouped(record, known[0] if name is None else chosen("grouping", name, known))
    table = record.tables["outcomes"]
    net = table[(table["outcome"] == _NET) & table["group"].isin(record.settings.groups)]
    return Outcomes(record, outcome or (_NET if net["mean"].any() else None), policies)
