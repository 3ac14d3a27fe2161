"""`[[evidence]]`: data with which the priors are updated, by Bayes' rule."""

from typing import Literal, Self

from pydantic import model_validator

from equicea._core.labels import ALL, fold
from equicea.settings.keys import Keys, Label, NonNegative, Positive, Real

# Each likelihood's two keys: what was observed, and what sets its precision.
_KEYS = {"binomial": ("events", "trials"), "poisson": ("events", "exposure"), "normal": ("estimate", "se")}
_IN_THE_FORMULA = 'Put the label in the formula, as in of = "x[label]", with an entry for each'
# Keys of the priors table or of a study, which people therefore try here, with what to do instead.
_REMEDY_FOR_KEYS = {
    ("low", "high"): 'For a 95% interval use likelihood = "normal", with (high − low) / 3.92 as se; for a ratio, take '
    "logs of the formula, the estimate and both ends",
    ("sd",): "Give se, the standard error of the estimate: a sample's sd divided by the square root of its size",
    ("n",): "The size of the study is trials for a binomial likelihood and exposure for a poisson; a normal takes se",
    ("condition",): f"{_IN_THE_FORMULA}. An outcome is added up over the conditions",
    ("comparator",): "An outcome is always the policy's difference from the status quo",
}


class Evidence(Keys):
    """Data on a formula over the priors table (`of`), or on a policy's `outcome` against the status quo."""

    of: str = ""
    likelihood: Literal["binomial", "poisson", "normal"]
    events: NonNegative | None = None
    trials: Positive | None = None
    exposure: Positive | None = None
    estimate: Real | None = None
    se: Positive | None = None
    source: str = ""
    outcome: str = ""
    policy: Label | None = None
    group: Label | None = None  # or a grouping's label; everyone by default

    @property
    def subject(self) -> str:
        """What the data are about: the formula, or a name such as deaths_averted[vaccine,Q1]."""
        if not self.outcome:
            return self.of.strip()
        if self.group is None or fold(self.group) == ALL:
            return f"{self.outcome}[{self.policy}]"
        return f"{self.outcome}[{self.policy},{self.group}]"

    @property
    def observed(self) -> float:
        """The number of events, or the estimate."""
        key, _ = _KEYS[self.likelihood]
        return getattr(self, key)

    @property
    def size(self) -> float:
        """The trials, the exposure or the standard error."""
        _, key = _KEYS[self.likelihood]
        return getattr(self, key)

    @model_validator(mode="before")
    @classmethod
    def _has_no_borrowed_keys(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        for keys, remedy in _REMEDY_FOR_KEYS.items():
            found = [key for key in keys if key in given]
            if found:
                raise ValueError(f"evidence takes no {' or '.join(found)}. {remedy}")
        return given

    @model_validator(mode="after")
    def _has_one_subject(self) -> Self:
        if self.of and self.outcome:
            raise ValueError(
                'evidence takes of or outcome, not both. Keep "of" for a formula, or "outcome" for a result'
            )
        if not self.of and not self.outcome:
            raise ValueError('say what the data are about. Add of = "a formula", or outcome and policy')
        if self.outcome and self.policy is None:
            raise ValueError("an outcome is a policy's difference from the status quo. Add policy = and its name")
        outcome_keys = [key for key in ("group", "policy") if getattr(self, key)]
        if self.of and outcome_keys:
            raise ValueError(f"evidence with of takes no {' or '.join(outcome_keys)}. {_IN_THE_FORMULA}")
        return self

    @model_validator(mode="after")
    def _fits_its_likelihood(self) -> Self:
        """Refuse keys that are missing or belong to another likelihood, and counts that are impossible."""
        wanted = _KEYS[self.likelihood]
        given = {key for keys in _KEYS.values() for key in keys if getattr(self, key) is not None}
        changes = [f"add {key}" for key in wanted if key not in given]
        changes += [f"remove {key}" for key in sorted(given - set(wanted))]
        if changes:
            message = f"a {self.likelihood} likelihood takes {' and '.join(wanted)}: {', '.join(changes)}"
            if "add exposure" in changes:
                message += " (the exposure is 1 if the formula gives the expected count itself)"
            raise ValueError(message)
        if self.likelihood == "binomial" and self.observed > self.size:
            raise ValueError(
                f"there are more events ({self.observed:g}) than trials ({self.size:g}). Correct one of them"
            )
        if self.likelihood != "normal" and 0 < self.observed < 1:
            raise ValueError(f"events is a count, and {self.observed:g} looks like a share or a rate. Give the count")
        return self
