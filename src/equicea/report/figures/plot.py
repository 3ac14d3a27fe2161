"""`results.plot`: each figure, on the caller's axes."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from equicea._core.labels import ALL
from equicea.files.record import Record
from equicea.report.figures import (
    break_even,
    breakdown,
    chosen,
    cohort,
    curves,
    equity,
    groupings,
    groups,
    impoverishment,
    information,
    league,
    maps,
    planes,
    priors,
    sensitivity,
    staircase,
    survival,
)
from equicea.report.figures.chart import MOST_INPUTS, Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _draw(chart: Chart, ax: "Axes | None") -> "Axes":
    from equicea.report.figures import drawing

    return drawing.in_new_window(chart) if ax is None else drawing.on_axes(chart, ax)


class Plot:
    """The report's figures in matplotlib, as `results.plot`.

    Each method draws on `ax` and returns it. On your own axes a figure takes your fonts and sizes; without `ax` it
    opens in the report's style. One that does not apply to the results raises an `InputError` that says what it needs.

    Examples
    --------
    ::

        ax = results.plot.tornado(top=8)
        ax.figure.savefig("tornado.pdf")
    """

    def __init__(self, record: Record) -> None:
        self._record = record

    def outcomes(
        self, ax: "Axes | None" = None, *, outcome: str | None = None, policies: Sequence[str] | None = None
    ) -> "Axes":
        """An outcome of each policy against the status quo, by group if there are any: its mean and interval.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        outcome : a name in `outcomes`, or of your own; by default the first that is not zero.
        policies : the policies to show; by default all, or of many the 12 that matter most to the choice.
        """
        return _draw(groups.Outcomes(self._record, outcome, policies), ax)

    def grouping(
        self,
        ax: "Axes | None" = None,
        *,
        name: str | None = None,
        outcome: str | None = None,
        policies: Sequence[str] | None = None,
    ) -> "Axes":
        """An outcome by the labels of a grouping.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        name : that of a `[groupings.NAME]`; by default the first.
        outcome : a name in `outcomes`; by default net health benefit.
        policies : the policies to show; by default all, or of many the 12 that matter most to the choice.
        """
        return _draw(groupings.by_grouping(self._record, name, outcome, policies), ax)

    def impoverishment(
        self, ax: "Axes | None" = None, *, payment: str | None = None, policies: Sequence[str] | None = None
    ) -> "Axes":
        """Incomes by rank, before and after a payment, with the poverty line.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        payment : its name; by default the one that takes most people across the line.
        policies : the policies to show; by default all, or of many the 12 that matter most to the choice.
        """
        return _draw(impoverishment.Impoverishment(self._record, payment, policies), ax)

    def baseline_health(self, ax: "Axes | None" = None) -> "Axes":
        """Healthy life expectancy by group under the status quo.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        """
        return _draw(groups.BaselineHealth(self._record), ax)

    def net_benefit(self, ax: "Axes | None" = None, *, policy: str | None = None) -> "Axes":
        """Health gained, health displaced and their balance, by group and with no weights.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        policy : one to set against the status quo; by default the compared pair is shown.
        """
        return _draw(groups.NetBenefit(self._record, policy), ax)

    def cost_effectiveness_plane(self, ax: "Axes | None" = None, *, policies: Sequence[str] | None = None) -> "Axes":
        """Added cost against health gained, with the draws, the frontier and the threshold.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        policies : the policies to show; by default all, or of many the 12 that matter most to the choice.
        """
        return _draw(planes.CostEffectivenessPlane(self._record, policies), ax)

    def equity_impact_plane(
        self, ax: "Axes | None" = None, *, comparator: str | None = None, policies: Sequence[str] | None = None
    ) -> "Axes":
        """Net health benefit against the EDE gain beyond it, which is what equity weights add.

        That is no measure of inequality: see `inequality` for those. There is no such plane at an aversion of 0.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        comparator : the status quo, by default, or that of the compared pair.
        policies : the policies to show; by default all, or of many the 12 that matter most to the choice.
        """
        return _draw(planes.EquityImpactPlane(self._record, comparator, policies), ax)

    def staircase(self, ax: "Axes | None" = None, *, method: str = "in_order") -> "Axes":
        """What each difference between the groups adds to the equity impact, as a waterfall chart.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        method : "in_order" adds the steps as listed, and "shapley" takes each one's mean over all orders.
        """
        return _draw(staircase.Staircase(self._record, method), ax)

    def ede_gain(self, ax: "Axes | None" = None, *, thresholds: Sequence[float] | None = None) -> "Axes":
        """The compared pair's gain in equally distributed equivalent health against aversion, with its crossovers.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        thresholds : any of those stated or listed under `[decision]`; by default the 7 nearest the stated one.
        """
        return _draw(equity.EdeGain(self._record, thresholds), ax)

    def break_even(self, ax: "Axes | None" = None, *, name: str | None = None) -> "Axes":
        """An input's break-even value against aversion, with its credible interval. For a price, the value-based price.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        name : an input in the table `break_even_curve`; by default its first.
        """
        return _draw(break_even.BreakEvenCurve(self._record, name or 0), ax)

    def acceptability(
        self,
        ax: "Axes | None" = None,
        *,
        over: str = "threshold",
        at: float | None = None,
        policies: Sequence[str] | None = None,
    ) -> "Axes":
        """Each policy's probability of being best, and a band along the one that is best on average.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        over : "threshold" or "aversion": what runs along the bottom.
        at : the value of the other of the two, which must be in `acceptability`; by default the stated one.
        policies : the policies to show; by default all, or of many the 12 that matter most to the choice.
        """
        return _draw(curves.Acceptability(self._record, over, at, policies), ax)

    def decision_map(self, ax: "Axes | None" = None) -> "Axes":
        """The policy that is best on average at each threshold and aversion, with the compared pair's band.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        """
        return _draw(maps.DecisionMap(self._record), ax)

    def worth_map(self, ax: "Axes | None" = None) -> "Axes":
        """The policy that is best on average at each aversion and each multiple of the health equivalents' worth.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        """
        return _draw(maps.WorthMap(self._record), ax)

    def expected_loss(
        self,
        ax: "Axes | None" = None,
        *,
        over: str = "threshold",
        at: float | None = None,
        policies: Sequence[str] | None = None,
    ) -> "Axes":
        """What choosing each policy forgoes on average. The least is the value of perfect information (EVPI).

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        over : "threshold" or "aversion": what runs along the bottom.
        at : the value of the other of the two, which must be in `acceptability`; by default the stated one.
        policies : the policies to show; by default all, or of many the 12 that matter most to the choice.
        """
        return _draw(curves.ExpectedLoss(self._record, over, at, policies), ax)

    def evppi(self, ax: "Axes | None" = None, *, top: int = MOST_INPUTS) -> "Axes":
        """The value of knowing each input or set of inputs exactly, beside that of knowing them all.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        top : how many inputs to show, those that matter most first.
        """
        return _draw(information.Evppi(self._record, top), ax)

    def evsi(self, ax: "Axes | None" = None, *, study: str | None = None) -> "Axes":
        """The value of a proposed study against its sample size, before and after its cost.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        study : a name under `[information.studies]`; by default the 6 most valuable.
        """
        return _draw(information.Evsi(self._record, study), ax)

    def tornado(self, ax: "Axes | None" = None, *, output: str | None = None, top: int = MOST_INPUTS) -> "Axes":
        """An output at both ends of each input's range, with the other inputs at base values.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        output : a name in the table's column `output`; by default the EDE gain, or what is nearest to the decision.
        top : how many inputs to show, those that matter most first.
        """
        return _draw(sensitivity.Tornado(self._record, output, top), ax)

    def sobol(self, ax: "Axes | None" = None, *, output: str | None = None, top: int = MOST_INPUTS) -> "Axes":
        """Each input's share of an output's variance, alone and with its interactions.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        output : a name in the table's column `output`; by default the EDE gain, or what is nearest to the decision.
        top : how many inputs to show, those that matter most first.
        """
        return _draw(sensitivity.Sobol(self._record, output, top), ax)

    def two_way(self, ax: "Axes | None" = None, *, inputs: Sequence[str] | None = None) -> "Axes":
        """The preferred policy as two inputs vary together.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        inputs : two names, x then y, of a pair in the table `two_way`; by default its first.
        """
        return _draw(maps.TwoWay(self._record, inputs), ax)

    def budget(
        self, ax: "Axes | None" = None, *, protection: str | None = None, policies: Sequence[str] | None = None
    ) -> "Axes":
        """Financial protection against deaths averted, for each budget spent.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        protection : the outcome that measures it; by default the first in the table `efficiency`.
        policies : the policies to show; by default all, or of many the 12 that matter most to the choice.
        """
        return _draw(planes.Budget(self._record, protection, policies), ax)

    def states(self, ax: "Axes | None" = None, *, policy: str | None = None) -> "Axes":
        """A cohort's states and the moves between them, with their chances.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        policy : whose chances are shown; by default the status quo's.
        """
        return _draw(cohort.States(self._record, policy), ax)

    def survival(self, ax: "Axes | None" = None, *, policy: str | None = None, group: str = ALL) -> "Axes":
        """The curves of a partitioned survival model, as means over the draws.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        policy : one to set against the status quo; by default the compared pair is shown.
        group : one group; by default everyone.
        """
        return _draw(survival.SurvivalCurves(self._record, policy, group), ax)

    def trace(self, ax: "Axes | None" = None, *, policy: str | None = None, group: str = ALL) -> "Axes":
        """The people in each state of a cohort, over time.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        policy : one to set against the status quo; by default the compared pair is shown.
        group : one group; by default everyone.
        """
        return _draw(cohort.Trace(self._record, policy, group), ax)

    def costs_by_year(
        self, ax: "Axes | None" = None, *, policies: Sequence[str] | None = None, group: str = ALL
    ) -> "Axes":
        """A cohort's public cost in each year, not discounted.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        policies : those to show; by default all, or the twelve that matter most to the choice.
        group : one group; by default everyone.
        """
        return _draw(breakdown.CostsByYear(self._record, policies, group), ax)

    def time_by_state(
        self, ax: "Axes | None" = None, *, policies: Sequence[str] | None = None, group: str = ALL
    ) -> "Axes":
        """The years that a cohort spends in each living state, not discounted.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        policies : those to show; by default all, or the twelve that matter most to the choice.
        group : one group; by default everyone.
        """
        return _draw(breakdown.TimeByState(self._record, policies, group), ax)

    def league(self, ax: "Axes | None" = None) -> "Axes":
        """A package: each intervention by its cost and net health, with its chance of inclusion.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        """
        return _draw(league.League(self._record), ax)

    def levers(self, ax: "Axes | None" = None) -> "Axes":
        """The best value of each lever, within its bounds.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        """
        return _draw(chosen.Levers(self._record), ax)

    def budget_curve(self, ax: "Axes | None" = None, *, outcome: str | None = None) -> "Axes":
        """The best result as a limit under `[choose]` grows.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        outcome : the one that is limited; by default the first.
        """
        return _draw(chosen.BudgetCurve(self._record, outcome or 0), ax)

    def trade_off(self, ax: "Axes | None" = None, *, goal: str | None = None) -> "Axes":
        """The health that is given up for equity or for financial protection.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        goal : a goal in the table `chosen_trade_offs`; by default the first.
        """
        return _draw(chosen.TradeOff(self._record, goal or 0), ax)

    def priors(self, ax: "Axes | None" = None, *, inputs: Sequence[str] | None = None) -> "Axes":
        """The density of each input's prior draws.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        inputs : names in the table `inputs`; by default the 15 that matter most.
        """
        return _draw(priors.Priors(self._record, inputs), ax)

    def posteriors(self, ax: "Axes | None" = None, *, inputs: Sequence[str] | None = None) -> "Axes":
        """Each input's posterior over its prior.

        Parameters
        ----------
        ax : the axes to draw on; by default those of a new pyplot figure.
        inputs : names in the table `updated`; by default the 15 that the evidence moved most.
        """
        return _draw(priors.Posteriors(self._record, inputs), ax)
