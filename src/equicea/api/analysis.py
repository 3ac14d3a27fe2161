"""`Analysis` and `load`: define or read an analysis from Python, change its inputs, and run or differentiate it."""

import copy
import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
import pandas as pd
from jax import Array
from jax.typing import ArrayLike

from equicea._core.cache import keeping_compiled
from equicea._core.errors import InputError, Place, Problems, nearest, refuse
from equicea._core.labels import ALL
from equicea.api.results import Results
from equicea.decision.draws import arviz_groups
from equicea.decision.outcomes import outcomes_of, stated_threshold
from equicea.decision.simulation import Simulation
from equicea.engine.functions import break_even_with, levels_with, thresholds_with
from equicea.engine.joint import split_python_objects
from equicea.engine.simulate import simulate
from equicea.engine.source import Changes, Source, read_source
from equicea.engine.tables import READING, Tables, reading_table
from equicea.engine.variant import Variant, in_scenario, prepare
from equicea.files.read.analysis_file import make_settings, read_settings
from equicea.files.record import Provenance, Record
from equicea.files.saved import checksums
from equicea.models import find_model
from equicea.models.own import own_model
from equicea.models.plausibility import impossible_deaths
from equicea.parameters.changes import in_plain_values
from equicea.parameters.entries import Entry

if TYPE_CHECKING:
    from numpyro.distributions import Distribution

    from equicea.engine.updating import Updater


class Analysis:
    """A model, its priors and the question asked. `load` makes one from an analysis file.

    Parameters
    ----------
    priors : the priors table, as a DataFrame, a path or a list of paths.
    model : a built-in model's name, or a JAX function of your own.
    groups : their labels, worst-off first. Without them, everyone is the one group "all".
    policies : their labels, the status quo first. A package may take them from its table.
    **settings : the other keys of an analysis file, with a dict for each of its tables. In `joint`, `covariance` also
        takes a DataFrame, and `draws` a DataFrame, a dict of arrays, a Dataset, InferenceData, a DataTree or a
        NumPyro MCMC.

    Raises
    ------
    InputError : with the place and the remedy of every problem found.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"parameter": ["health", "public_cost"], "policy": "new", "value": [2, 500]})
    >>> Analysis(priors=table, model="formulas", policies=["old", "new"], decision={"threshold": 400})
    <Analysis 'Untitled analysis': 2 policies, 0 uncertain inputs>
    """

    def __init__(
        self,
        *,
        priors: pd.DataFrame | str | PathLike[str] | Sequence[str | PathLike[str]],
        model: str | Callable[..., Mapping[str, ArrayLike]],
        groups: Sequence[str] = (ALL,),
        policies: Sequence[str] = (),
        **settings: Any,
    ) -> None:
        frame = priors if isinstance(priors, pd.DataFrame) else None
        typed = [*map(str, priors)] if isinstance(priors, list | tuple) else str(priors)
        named = f"{getattr(model, '__name__', 'a function')} (Python)" if callable(model) else model
        given = {
            "priors": typed if frame is None else "DataFrame",
            "model": named,
            "groups": groups,
            "policies": policies,
            **settings,
        }
        place = Place("Analysis")
        given["joint"], joint_frames = split_python_objects(settings.get("joint", ()), place)
        checked = make_settings(given, place)
        found = own_model(model, checked) if callable(model) else find_model(checked, Path(), place)
        self._read(read_source(checked, place, Path(), found, frame, joint_frames))
        self._prepare(None, {}, place)

    def _read(self, source: Source, *files: Path) -> None:
        self._source = source
        self._checksums = checksums(file for file in (*files, *source.files) if not source.problems.errors)

    def _prepare(self, scenario: str | None, changes: Mapping[str, Any], place: Place) -> None:
        """Check the analysis as it will run and, unless it is one scenario, every scenario beside it."""
        source = self._source
        if scenario is not None and scenario not in source.settings.scenarios:
            message = f'there is no scenario "{scenario}". {nearest(scenario, source.settings.scenarios)}'
            raise refuse(source.place, message)
        self._scenario, self._changes = scenario, dict(changes)
        layers = [*([] if scenario is None else [source.scenario(scenario)]), Changes(changes, place)]
        problems = Problems()
        with problems.gathering():
            self._variant = prepare(source, layers)
        shared = list(problems.errors)
        self._scenarios: dict[str, Variant] = {}
        for name in source.settings.scenarios if scenario is None else ():
            try:
                self._scenarios[name] = prepare(source, [*layers, source.scenario(name)])
            except InputError as error:
                problems.errors += in_scenario(name, [problem for problem in error.problems if problem not in shared])
        problems.stop_on_errors()
        self._checksums = checksums(source.lookups.files) | self._checksums  # a change may read another file
        self._based = None if self._variant.update else self._variant

    def vary(self, changes: Mapping[str, Any] | None = None, *, scenario: str | None = None) -> "Analysis":
        """A copy with changes laid over it, or that runs one scenario as the analysis.

        Parameters
        ----------
        changes : as in a scenario or `--set`: by name, a number, a list by group or a formula. A scalar NumPyro
            distribution becomes the input's prior, with its mean as the base value.
        scenario : the name of one in the analysis file.

        Returns
        -------
        A new analysis. This one is unchanged.

        Examples
        --------
        >>> analysis = load("analyses/rotavirus-dcea.toml")
        >>> analysis.vary({"vaccine_price": 0.2}).values["vaccine_price"]
        0.2
        """
        varied = copy.copy(self)
        scenario = self._scenario if scenario is None else scenario
        varied._prepare(scenario, self._changes | dict(changes or {}), Place(key="changes"))
        return varied

    @property
    def values(self) -> dict[str, float]:
        """Every number in force, uncertain or fixed, by its name: what `evaluate` takes.

        An input that evidence informs has its posterior mean, which is sampled on first use.

        Examples
        --------
        >>> "vaccine_price" in load("analyses/rotavirus-dcea.toml").values
        True
        """
        table = self._at_base().table
        return {entry.name: float(value) for entry, value in zip(table.values, table.base, strict=True)}

    @property
    def priors(self) -> dict[str, "Distribution"]:
        """Each uncertain input's prior before any evidence, as a NumPyro distribution, by the input's name.

        A Dirichlet share or a joint input has its marginal.

        Examples
        --------
        >>> priors = load("analyses/rotavirus-dcea.toml").priors
        >>> all(prior.mean > 0 for prior in priors.values())
        True
        """
        from equicea.parameters.numpyro_priors import as_numpyro

        table = self._variant.table
        return {table.values[at].name: as_numpyro(prior) for at, prior in table.priors.items()}

    def evaluate(self, values: Mapping[str, ArrayLike] | None = None) -> dict[str, Array]:
        """Each outcome against the status quo: a pure JAX function, for `jit`, `grad` and `vmap`.

        It does not check that the values are in range, or apply the evidence again.

        Parameters
        ----------
        values : numbers to use in place of the table's own, by their names in `Analysis.values`.

        Returns
        -------
        An array of policy × group for each outcome, by its name in `outcomes.csv`.

        Examples
        --------
        >>> load("analyses/rotavirus-dcea.toml").evaluate({"vaccine_price": 0.2})["deaths_averted"].shape
        (3, 5)
        """
        variant = self._at_base()
        return dict(outcomes_of(levels_with(variant, values or {}), stated_threshold(variant.settings)))

    def thresholds(
        self,
        values: Mapping[str, ArrayLike] | None = None,
        *,
        compare: Sequence[str] | None = None,
        threshold: ArrayLike | None = None,
        aversion: ArrayLike | None = None,
    ) -> dict[str, Array]:
        """Where the choice between two policies turns: the `base` of `thresholds.csv`, as a pure JAX function.

        It works under `jit`, `vmap`, `grad` and `jacfwd`, in `values`, `threshold` and `aversion`. A crossover x solves
        gain(x, θ) = 0, so by the implicit function theorem dx/dθ = −(∂gain/∂θ) / (∂gain/∂x). An end of the band has
        first derivatives only.

        Parameters
        ----------
        values : as in `evaluate`.
        compare : a policy and its comparator. By default those of `decision.compare`, or the last and the first.
        threshold, aversion : in place of those under `[decision]`.

        Returns
        -------
        A scalar for each of `icer`, `ede_gain`, `aversion_crossover`, `threshold_crossover`, `threshold_limit`,
        `band_low` and `band_high`. Where there is no root it is NaN, and spoils no other's gradient. With no aversion,
        `ede_gain` is the net health benefit, and those that range over aversions are NaN.

        Examples
        --------
        >>> import jax
        >>> analysis = load("analyses/rotavirus-dcea.toml")
        >>> round(float(analysis.thresholds()["aversion_crossover"]), 2)
        5.65
        >>> bool(jax.grad(lambda cost: analysis.thresholds({"rural_outreach_cost": cost})["icer"])(1.0) > 0)
        True
        """
        return thresholds_with(self._at_base(), values or {}, compare, threshold, aversion)

    def break_even(
        self,
        name: str,
        values: Mapping[str, ArrayLike] | None = None,
        *,
        compare: Sequence[str] | None = None,
        threshold: ArrayLike | None = None,
        aversion: ArrayLike | None = None,
    ) -> Array:
        """The value of one input at which two policies are equally good. For a price, it is the value-based price.

        It is the root of the pair's `ede_gain` that is nearest to the input's value in force, found by Newton's method
        on the model's own gradient. It works under `jit`, `vmap` and `grad`, in `values`, `threshold` and `aversion`;
        the derivatives follow from the implicit function theorem, as in `thresholds`.

        Parameters
        ----------
        name : the input, fixed or uncertain, by its name in `Analysis.values`. If it is one of some shares that add to
            one, the others give way in proportion to their size.
        values : as in `evaluate`. A value for the input itself is where the search starts.
        compare : a policy and its comparator; by default those of `thresholds`.
        threshold, aversion : in place of those under `[decision]`.

        Returns
        -------
        A scalar, which is NaN if there is no such value within the input's valid range.

        Examples
        --------
        >>> import jax
        >>> analysis = load("analyses/value-based-price.toml")
        >>> round(float(analysis.break_even("price", aversion=0)))
        12100
        >>> round(float(jax.grad(lambda gain: analysis.break_even("price", {"qaly_gain": gain}, aversion=0))(0.5)))
        25000
        """
        return break_even_with(self._at_base(), name, values or {}, compare, threshold, aversion)

    def numpyro_model(self) -> Callable[[], dict[str, Array]]:
        """The analysis as a NumPyro model, for `Predictive`, `NUTS`, `condition` or a likelihood of your own.

        Each uncertain input has a sample site with its name. A Dirichlet has one site, named by its parameter, and so
        has each joint set: `joint_1`, `joint_2` and so on. Their inputs are then deterministic sites. Any evidence is a
        factor, which NUTS takes into account and `Predictive` does not.

        Returns
        -------
        A function with no arguments, which returns what `evaluate` does.

        Examples
        --------
        >>> from numpyro import handlers
        >>> model = load("analyses/rotavirus-dcea.toml").numpyro_model()
        >>> handlers.seed(model, 0)()["deaths_averted"].shape
        (3, 5)
        """
        from equicea.engine.numpyro_model import check_has_model, run_model

        variant = self._variant
        check_has_model(variant)

        def model() -> dict[str, Array]:
            return run_model(variant)

        return model

    def run(self, draws: int | None = None, seed: int | None = None) -> Results:
        """Draw from the priors, given any evidence, and run the model in every draw.

        Parameters
        ----------
        draws, seed : in place of the analysis's own. The same seed gives the same results.

        Returns
        -------
        The results, whose tables are made on first use.

        Examples
        --------
        >>> load("analyses/rotavirus-dcea.toml").run(draws=200).frontier.shape
        (3, 5)
        """
        asked = {name: x for name, x in (("draws", draws), ("seed", seed)) if x is not None}
        settings = make_settings(self._variant.settings.model_dump() | asked, Place())
        simulation = self._simulate(settings.draws, settings.seed)
        source = self._source
        rows = [_as_typed(entry) for entries in (source.entries, *source.overlays.values()) for entry in entries]
        provenance = Provenance(
            scenario=self._scenario,
            changes={name: in_plain_values(given) for name, given in self._changes.items()},
            checksums=self._checksums,
            rows=rows,
            notes=source.notes,
        )
        groups = functools.partial(arviz_groups, simulation)
        return Results(Record(simulation.settings, provenance, Tables(simulation), simulation.warnings, groups))

    @keeping_compiled()
    def _simulate(self, draws: int, seed: int) -> Simulation:
        def of(variant: Variant, name: str | None, scenarios: dict[str, Callable[[], Simulation]]) -> Simulation:
            if variant.update is None:
                return simulate(variant, self._source.place, draws, seed, name, scenarios)
            return self._updater.simulate(variant, draws, seed, name, scenarios)

        def of_scenario(name: str) -> Simulation:
            variant = self._scenarios[name]
            try:
                if variant.update is not None:
                    for alarm in self._updater.scenario_alarms(variant, draws, seed, name, self._variant):
                        simulation.warn(alarm)
                varied = of(variant, name, {})
                for warning in impossible_deaths(varied.base, variant.settings.policies, variant.settings.groups):
                    if warning not in simulation.warnings:
                        simulation.warn(f'In the scenario "{name}": {warning}')
                return varied
            except InputError as error:
                raise InputError(*in_scenario(name, error.problems)) from None

        simulation = of(self._variant, None, {name: functools.partial(of_scenario, name) for name in self._scenarios})
        for name, variant in self._scenarios.items():
            for warning in in_scenario(name, [w for w in variant.warnings if w not in self._variant.warnings]):
                simulation.warn(str(warning))
        return simulation.with_table(READING, reading_table(self._source.interpretations))

    @functools.cached_property
    def _updater(self) -> "Updater":
        from equicea.engine.updating import Updater

        return Updater(self._source.place)

    def _at_base(self) -> Variant:
        """With evidence, at the posterior means that the analysis's own draws and seed give."""
        if self._based is None:
            variant = self._variant
            with jax.core.eval_context(), keeping_compiled():  # the first call may come from inside a caller's jit
                self._based = self._updater.at_posterior(variant, variant.settings.draws, variant.settings.seed)
        return self._based

    def __repr__(self) -> str:
        settings, inputs = self._variant.settings, len(self._variant.table.uncertain)
        groups = f"{len(settings.groups)} groups, " * settings.has_groups
        sizes = f"{len(settings.policies)} policies, {groups}{inputs} uncertain inputs"
        return f"<Analysis {settings.title!r}: {sizes}>"


def load(path: str | PathLike[str]) -> Analysis:
    """The analysis in a TOML file, with its priors table.

    One whose model is "file.py:function" runs that file's code: load only files that you trust.

    Parameters
    ----------
    path : of the analysis file. The paths inside it are relative to its folder.

    Returns
    -------
    The analysis, checked with all of its scenarios.

    Raises
    ------
    InputError : with the place and the remedy of every problem found.

    Examples
    --------
    >>> load("analyses/rotavirus-dcea.toml").values["vaccine_price"] > 0
    True
    """
    return load_with(Path(path), None, {})


def load_with(path: Path, scenario: str | None, changes: Mapping[str, Any]) -> Analysis:
    """`load` for the command line, whose changes count before anything is checked."""
    analysis = Analysis.__new__(Analysis)
    settings, place = read_settings(path), Place(str(path))
    analysis._read(read_source(settings, place, path.parent, find_model(settings, path.parent, place), None), path)
    analysis._prepare(scenario, changes, Place("--set"))
    return analysis


def _as_typed(entry: Entry) -> dict[str, Any]:
    row = entry.row
    cells = {
        field.name: getattr(row, field.name)
        for field in dataclasses.fields(row)
        if field.name not in ("place", "prior")
    }
    filled = {column: cell for column, cell in cells.items() if cell is not False and cell not in (None, "")}
    return {"file": Path(row.place.file).name, "row": row.place.row, **filled}
