"""`Results`: a run's tables, draws and figures, with the methods that save and reopen them."""

import shutil
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

import pandas as pd

from equicea._core.console import for_console
from equicea._core.errors import Place, refuse
from equicea.files import saved
from equicea.files.record import Record
from equicea.files.write.csv_tables import write_csv
from equicea.files.write.output_folder import check_writable, files_of_a_run, replacing
from equicea.report.facts import Facts
from equicea.report.figures import Plot
from equicea.report.notices import alarms, lesser_warnings

if TYPE_CHECKING:
    import xarray as xr


class _Table:
    """A table as an attribute of the results."""

    def __init__(self, meaning: str) -> None:
        self.__doc__ = f"{meaning} A DataFrame, or None where it does not apply."

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, results: None, owner: type) -> "_Table": ...
    @overload
    def __get__(self, results: "Results", owner: type) -> pd.DataFrame | None: ...
    def __get__(self, results: "Results | None", owner: type) -> "pd.DataFrame | _Table | None":
        return self if results is None else results.tables.get(self.name)


class Results:
    """The tables, draws and figures of one run, made by `Analysis.run`, `psa` or `open_results`.

    Each table is an attribute with the name of its CSV file: a DataFrame, computed on first use, or None where it does
    not apply. Printing gives the answer in sentences. Threads may share results, and pickling them, as a process pool
    does, makes every table first.

    Examples
    --------
    >>> import equicea, pandas as pd
    >>> costs, effects = pd.DataFrame({"old": 0, "new": [80, 120]}), pd.DataFrame({"old": 0, "new": [1, 3]})
    >>> results = equicea.psa(costs, effects, threshold=100)
    >>> results.frontier.set_index("policy").icer["new"].item()
    50.0
    >>> results.inequality is None
    True
    >>> results.draws["health_gain"].squeeze().values.tolist()
    [1.0, 3.0]
    """

    outcomes = _Table("Each policy less its comparator, by group and outcome.")
    totals = _Table("Each policy's own levels of health, cost and the rest, by group.")
    breakdown = _Table("Each policy's totals by stratum or condition, and in a cohort by state and by year.")
    subgroups = _Table("Each stratum's own cost, effect and ICER against the status quo.")
    trace = _Table("The people in each state of a cohort, by cycle.")
    transitions = _Table("A cohort's transition probabilities.")
    life_expectancy = _Table("The years that a member of a cohort lives within the time horizon, at base values.")
    acceptability = _Table("Each policy's probability of being best, and expected loss, by threshold and aversion.")
    preferred = _Table("The policy that is best on average over each range of thresholds.")
    preferred_by_aversion = _Table("The policy that is best on average over each range of aversions.")
    preferred_by_worth = _Table("The policy that is best on average over each range of the health equivalents' worth.")
    worth_map = _Table("Each policy's probability of being best, by aversion and the health equivalents' worth.")
    frontier = _Table("Mean cost and effect, with ICERs along the efficient frontier.")
    comparisons = _Table("The compared pair, and the leading pair: the preferred policy and the runner-up.")
    pairwise = _Table("The probability that a policy beats its comparator, other policies aside.")
    thresholds = _Table("For each pair, the ICER, the EDE gain, and the crossovers.")
    break_even = _Table("The value of each input under `decision.break_even` at which the reported pair ties.")
    break_even_curve = _Table("The same as `break_even`, at the stated threshold and over a range of aversions.")
    plane = _Table("Points on the cost-effectiveness and equity impact planes.")
    quadrants = _Table("The probability of each quadrant of those planes.")
    ede_curve = _Table("The compared pair's EDE gain, by threshold and aversion.")
    leading_ede_curve = _Table("The same as `ede_curve`, for the leading pair.")
    health = _Table("Each group's healthy life expectancy under each policy, net of opportunity cost.")
    inequality = _Table("Measures of inequality in health under each policy, and their change.")
    concentration = _Table("The concentration index of each outcome: how far it leans towards the better-off.")
    staircase = _Table("What equity weights add, shared out among the parameters that differ by group.")
    grouping_health = _Table("The same as `health`, for the labels of each grouping.")
    grouping_inequality = _Table("The same as `inequality`, between the labels of each grouping.")
    impoverishment = _Table("Whom payments push into poverty, or further into it.")
    dominance = _Table("Where one policy of a pair is better whatever the aversion.")
    budget = _Table("Each outcome per budget spent.")
    efficiency = _Table("Deaths averted against financial protection, per budget spent.")
    chosen = _Table("The best setting of each lever, or scale of each intervention.")
    chosen_outcomes = _Table("The outcomes of the best choice, by group.")
    chosen_limits = _Table("The best choice's use of each limit, and the limit's shadow price.")
    chosen_budgets = _Table("The best choice at other budgets.")
    chosen_trade_offs = _Table("What the best choice gives up in one outcome for more of another.")
    chosen_scenarios = _Table("The best choice under each scenario.")
    chosen_information = _Table("The value of knowing the inputs before choosing.")
    scenarios = _Table("The main figures under each scenario.")
    tornado = _Table("How far each input moves each of the compared pair's results across its range.")
    leading_tornado = _Table("The same as `tornado`, for the leading pair.")
    switching = _Table("The value of each input at which the choice changes.")
    reversal = _Table("The nearest joint move of the inputs that changes the choice.")
    two_way = _Table("The preferred policy as two inputs vary.")
    sobol = _Table("Each input's share of the variance of each of the compared pair's results.")
    leading_sobol = _Table("The same as `sobol`, for the leading pair.")
    information = _Table("The value of knowing all inputs (EVPI), or some (EVPPI).")
    studies = _Table("The value of each proposed study (EVSI), by sample size.")
    updated = _Table("Each input that evidence informs, before and after it.")
    predictive = _Table("Each piece of evidence beside what the model predicts for it.")
    diagnostics = _Table("Whether the Markov chains have converged.")
    inputs = _Table("Every row of the priors table in force, with its fitted prior and source.")
    reading = _Table("What each column of each file was taken to be, and why; and the rows that were left out.")
    left_out = _Table("The tables that are absent, and what would bring each.")

    def __init__(self, record: Record) -> None:
        self._record = record

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """Every table that applies, by the name of its CSV file. Listing them makes them all."""
        return self._record.tables

    @property
    def draws(self) -> "xr.Dataset":
        """Each draw's `inputs`, and its outcomes against the status quo as chain × draw × policy × group.

        With a threshold it also has `net_monetary_benefit` and `ede_gain`, as chain × draw × policy. The first has no
        equity weights. The second is in units of health, and without an aversion it is the net health benefit.
        """
        return self._record.groups["posterior"].load()

    def to_arviz(self) -> Any:
        """The draws in ArviZ's own container, for `summary`, `plot_forest` and the plots of prior against posterior.

        The group `posterior` is `draws`, with the dimension `group` renamed `population_group`, since ArviZ uses that
        name itself. With evidence, `prior` has the `inputs` alone, and the predictive draws, the log likelihood and
        the sampler's statistics are there too. Without evidence, `prior` is the same as `posterior`.

        Returns
        -------
        `arviz.InferenceData` under ArviZ 0.23, and `xarray.DataTree` under ArviZ 1.x.

        Examples
        --------
        >>> import equicea, pandas as pd
        >>> costs, effects = pd.DataFrame({"old": 0, "new": [80, 120]}), pd.DataFrame({"old": 0, "new": [1, 3]})
        >>> data = equicea.psa(costs, effects, threshold=100).to_arviz()
        >>> data.posterior["net_monetary_benefit"].squeeze().values.tolist()
        [20.0, 180.0]
        """
        from equicea.api.arviz import as_arviz

        return as_arviz(self._record.groups)

    @property
    def warnings(self) -> list[str]:
        """What a reader should know before trusting the results. Making a table may add to them."""
        return list(self._record.warnings)

    @property
    def plot(self) -> Plot:
        """The figures, as in `results.plot.tornado(ax=ax)`. Each method returns the axes that it drew on."""
        return Plot(self._record)

    def save(self, folder: str | PathLike[str], *, report: bool = True, word: bool = False) -> Path:
        """Write `results.nc` and `tables/`, as `equicea run` does.

        Earlier results in the folder stay whole until the new ones are complete, and your own files stay.

        Parameters
        ----------
        folder : made if it does not exist.
        report : also write `report.html`, `results.xlsx` and `figures/`.
        word : also write `report.docx`. It needs `report`.

        Returns
        -------
        The folder, for `open_results`, where there is an example.

        Raises
        ------
        InputError : if the folder cannot be written, or a file of yours is in the way.
        """
        write_folder(self._record, Path(folder), report=report, word=word)
        return Path(folder)

    def __str__(self) -> str:
        from equicea.report.summary import as_text

        facts = Facts(self._record)
        text = as_text(facts, whole=False)
        parts = [*alarms(facts), text, *(f"Warning: {warning}" for warning in lesser_warnings(facts))]
        return for_console("\n\n".join(parts))

    def __repr__(self) -> str:
        settings = self._record.settings
        return f"<Results {settings.title!r}: {len(settings.policies)} policies, {settings.draws:,} draws>"

    def _repr_html_(self) -> str:
        from equicea.report.page import notebook_summary

        return notebook_summary(Facts(self._record))


def check_formats(*, report: bool, word: bool) -> None:
    if word and not report:
        raise refuse(Place("--word"), "the Word document is part of the report. Leave out --word or --no-report.")


def write_folder(record: Record, folder: Path, *, report: bool, word: bool = False, source: Path | None = None) -> None:
    """`source` is the file that the record was read from, to be kept byte for byte."""
    check_formats(report=report, word=word)
    check_writable(folder, files_of_a_run(report=report, word=word))  # before the tables, which take the time
    tables = dict(record.tables)
    with replacing(folder) as staging:
        (staging / "tables").mkdir()
        for name, table in tables.items():
            write_csv(table, staging / "tables" / f"{name}.csv")
        if source is None:
            saved.write_record(record, staging / saved.FILE_NAME)
        else:
            shutil.copyfile(source, staging / saved.FILE_NAME)
        if report:
            from equicea.report.folder import write_report

            write_report(record, staging, word=word, earlier=folder)


def open_results(path: str | PathLike[str]) -> Results:
    """Results that were saved, by this release or an earlier one. No code of the analysis is run.

    Parameters
    ----------
    path : a run's folder, or its `results.nc` alone.

    Returns
    -------
    Results, with every table and draw.

    Raises
    ------
    InputError : if the file is missing, locked, changed since it was written, or from a later release.

    Examples
    --------
    >>> import tempfile, equicea, pandas as pd
    >>> costs, effects = pd.DataFrame({"old": 0, "new": [80, 120]}), pd.DataFrame({"old": 0, "new": [1, 3]})
    >>> results = equicea.psa(costs, effects, threshold=100)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     opened = equicea.open_results(results.save(folder, report=False))
    >>> opened.frontier.equals(results.frontier)
    True
    """
    return Results(saved.read_record(Path(path)))
