"""`[information]`: the sets of inputs (EVPPI) and the studies (EVSI) whose value of information is wanted."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from equicea.settings.keys import Keys, Label, NonNegative, Positive, Real, Whole

LARGEST_STUDY = 10**9
_MOST_LISTED = 200


def _as_names(typed: object) -> object:
    """Accept a set of inputs as one text, "a;b", which is how `information.csv` and `--together` have it."""
    if not isinstance(typed, str):
        return typed
    names = [name.strip() for name in typed.split(";")]
    return [name for name in names if name]


InputSet = Annotated[tuple[Label, ...], BeforeValidator(_as_names), Field(min_length=1)]
SampleSize = Annotated[Whole, Field(ge=1, le=LARGEST_STUDY)]


class Study(Keys):
    """`[information.studies.NAME]`: data that could be gathered on one input."""

    input: Label
    likelihood: Literal["binomial", "poisson", "normal"]
    sample_sizes: Annotated[tuple[SampleSize, ...], Field(max_length=_MOST_LISTED)] = ()
    exposure: Positive | None = None  # poisson: for each participant; 1 if absent
    sd: Positive | None = None  # normal: of one participant's measurement
    scale: Literal["natural", "log", "logit"] = "natural"  # normal: the scale on which the input is measured
    fixed_cost: NonNegative = 0
    cost_per_participant: NonNegative = 0
    delay: NonNegative = 0  # years until the findings can be acted on

    @property
    def costed(self) -> bool:
        """Whether the study has any cost, and so a net benefit."""
        return bool(self.fixed_cost or self.cost_per_participant)

    @model_validator(mode="after")
    def _fits_the_likelihood(self) -> Self:
        if self.likelihood == "normal" and self.sd is None:
            raise ValueError("normal data need sd, the standard deviation of one participant's measurement. Add it")
        if self.likelihood != "normal" and (self.sd is not None or self.scale != "natural"):
            raise ValueError(f"sd and scale belong to normal data, not {self.likelihood}. Remove them")
        if self.likelihood != "poisson" and self.exposure is not None:
            raise ValueError(f"exposure belongs to poisson data, not {self.likelihood}. Remove it")
        if not self.sample_sizes and not self.cost_per_participant:
            raise ValueError("this study has no size. Give sample_sizes, or cost_per_participant to find the best size")
        return self


class Information(Keys):
    """What to value, at which further thresholds and aversions, and for how many people and years."""

    together: tuple[InputSet, ...] = ()
    thresholds: Annotated[tuple[NonNegative, ...], Field(max_length=_MOST_LISTED)] = ()
    aversions: Annotated[tuple[NonNegative, ...], Field(max_length=_MOST_LISTED)] = ()
    years: Positive | None = None  # the time horizon: how long the decision holds
    discount_rate: Annotated[Real, Field(ge=0, lt=1)] = 0
    people_per_year: Positive | None = None  # where the results are for one person
    studies: dict[str, Study] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_a_horizon(self) -> Self:
        for name, study in self.studies.items():
            if self.years is None and (study.costed or study.delay):
                raise ValueError(
                    f'the study "{name}" has a cost or a delay, so add years: how long the decision will hold'
                )
            if self.years is not None and study.delay >= self.years:
                raise ValueError(
                    f'the study "{name}" would report too late: its delay ({study.delay:g}) is not below years '
                    f"({self.years:g}), the decision's time horizon. Shorten the delay, or increase years"
                )
        return self
