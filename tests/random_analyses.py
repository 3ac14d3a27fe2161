"""Seeded random analyses of every kind, for tests of what must not change a result.

An analysis is written with placeholders, such as `{P1}` for a policy and `{effect}` for an input, so that it can be
saved under any names. Results come back under the placeholders, and so can be compared whatever the names were.
"""

import csv
import random
from dataclasses import dataclass, field, replace

import equicea

KINDS = ("formulas", "prevention-treatment", "access", "cohort", "package", "wide package", "levers")
INPUTS = ("effect", "price", "reach")
PLAIN_NAMES = {
    **{"P0": "today", "P1": "nets", "P2": "spray", "P3": "clinics"},
    **{"G0": "poor", "G1": "middle", "G2": "rich"},
    **{"C0": "cough", "C1": "fever"},
    **{"S0": "well", "S1": "sick", "S2": "dead"},
    **{name: name for name in INPUTS},
}


@dataclass(frozen=True)
class RandomAnalysis:
    tables: list[list[dict]]  # each priors table's rows, by heading
    settings: dict
    names: dict[str, str] = field(default_factory=PLAIN_NAMES.copy)
    column_seed: int | None = None  # shuffles the columns

    @property
    def placeholders(self):
        """Those that this analysis uses."""
        text = repr((self.tables, self.settings))
        return [key for key in self.names if f"{{{key}}}" in text]

    def renamed(self, **names):
        return replace(self, names=self.names | names)

    def with_rows_shuffled(self, rng):
        return replace(self, tables=[rng.sample(rows, len(rows)) for rows in self.tables])

    def with_columns_shuffled(self, rng):
        return replace(self, column_seed=rng.randrange(10**6))

    def with_policies_reversed(self):
        """All but the status quo."""
        first, *others = self.settings["policies"]
        return replace(self, settings=self.settings | {"policies": [first, *others[::-1]]})

    def with_policies_left_out(self):
        return replace(self.renamed(P0="nothing"), settings=self.settings | {"policies": []})

    def load(self, folder):
        """Saves the tables in `folder`, and reads them as a user's would be."""
        paths = [folder / f"priors-{at}.csv" for at in range(len(self.tables))]
        for path, rows in zip(paths, self._filled(self.tables), strict=True):
            headings = list(dict.fromkeys(heading for row in rows for heading in row))
            if self.column_seed is not None:
                random.Random(self.column_seed).shuffle(headings)
            with path.open("w", encoding="utf-8", newline="") as file:
                writer = csv.DictWriter(file, headings)
                writer.writeheader()
                writer.writerows(rows)
        return equicea.Analysis(priors=paths, **self._filled(self.settings))

    def numbers(self, results):
        """The outcomes against the status quo and any choice, at base values, by placeholder."""
        placeholder = {name: key for key, name in self.names.items() if key in self.placeholders or key == "P0"}
        outcomes = results.outcomes[results.outcomes["comparator"] == self.names["P0"]]
        found = {
            (placeholder.get(row.policy, row.policy), placeholder.get(row.group, row.group), row.outcome): row.base
            for row in outcomes.itertuples()
        }
        if "choose" in self.settings:
            for at, row in enumerate(results.tables["chosen"].itertuples()):
                found["chosen", placeholder.get(row.name, at)] = row.base
        return found

    def _filled(self, part):
        if isinstance(part, dict):
            return {self._filled(key): self._filled(value) for key, value in part.items()}
        if isinstance(part, list):
            return [self._filled(item) for item in part]
        return part.format_map(self.names) if isinstance(part, str) else part


def random_analysis(kind, seed):
    """A sound analysis of one of the `KINDS`."""
    maker = _Maker(random.Random(f"{kind} {seed}"))
    settings = getattr(maker, kind.replace("-", "_").replace(" ", "_"))()
    shared = {"policies": maker.policies, "groups": maker.groups, "decision": {"threshold": maker.between(200, 900)}}
    return RandomAnalysis([maker.rows, *maker.more_tables], shared | settings)


class _Maker:
    """Each kind's method adds its rows, and returns its settings."""

    def __init__(self, rng):
        self.rng, self.rows, self.more_tables = rng, [], []
        self.policies = [f"{{P{at}}}" for at in range(rng.choice([3, 4]))]
        self.groups = [f"{{G{at}}}" for at in range(rng.choice([2, 3]))]
        self.by("group", "population", 5000, 9000)

    def between(self, low, high):
        return float(f"{self.rng.uniform(low, high):.4g}")

    def add(self, parameter, given, **labels):
        self.rows.append({"parameter": parameter, **labels, "formula" if isinstance(given, str) else "value": given})

    def number(self, parameter, low, high, **labels):
        """Fixed or uncertain, at random."""
        self.add(parameter, value := self.between(low, high), **labels)
        if self.rng.random() < 0.5 and parameter != "population":
            spread = {"distribution": "beta", "n": 400} if high <= 1 else {"distribution": "gamma", "se": value / 10}
            self.rows[-1] |= spread

    def by(self, column, parameter, low, high, **labels):
        for label in self.groups if column == "group" else self.policies[1:]:
            self.number(parameter, low, high, **labels, **{column: label})

    def shared_inputs(self):
        """A reach under each policy, for which the status quo's row may name no policy."""
        self.number("{reach}", 0.1, 0.2, **self.rng.choice([{}, {"policy": "{P0}"}]))
        self.by("policy", "{reach}", 0.3, 0.6)
        self.by("group", "{effect}", 0.2, 0.4)
        self.number("{price}", 2, 9)

    def formulas(self):
        self.shared_inputs()
        self.add("deaths", "0.02 * population * (1 - {reach} * {effect})")
        self.add("health", "-30 * deaths")
        self.add("public_cost", "population * {reach} * {price}")
        return {"model": "formulas"}

    def prevention_treatment(self):
        self.shared_inputs()
        for condition in ("{C0}", "{C1}"):
            self.by("group", "deaths", 20, 60, condition=condition)
            self.number("incidence", 0.1, 0.6, condition=condition)
        self.add("vaccine_coverage", "{reach}")
        self.add("vaccine_effectiveness", "{effect}")
        self.add("vaccine_price", "{price}")
        self.number("treatment_coverage", 0.2, 0.3)
        self.number("treatment_coverage", 0.4, 0.6, policy="{P2}")
        self.number("treatment_effectiveness", 0.5, 0.8)
        self.number("outpatient_public_cost", 3, 8)
        self.number("outpatient_private_cost", 3, 8)
        self.add("health_per_death", 30)
        options = {"treatment_effect": self.rng.choice(["linear", "residual"])}
        return {"model": "prevention-treatment", "conditions": ["{C0}", "{C1}"], "options": options}

    def access(self):
        self.shared_inputs()
        self.by("group", "incidence", 0.01, 0.03)
        self.add("access", "{reach}")
        self.add("untreated_mortality", "{effect}")
        self.add("specialist_procedure_cost", "40 * {price}")
        self.number("specialist_mortality", 0.02, 0.04)
        self.number("public_share", 0.3, 0.6)
        self.add("public_share", 1, policy="{P1}")
        self.add("over_capacity_factor", self.between(1, 2))
        self.add("health_per_death", 30)
        return {"model": "access"}

    def cohort(self):
        self.shared_inputs()
        self.add("start", 1, state="{S0}")
        self.number("transition", 0.01, 0.03, to="{S2}")
        self.number("transition", 0.1, 0.3, state="{S1}", to="{S2}")
        self.number("transition", 0.05, 0.1, state="{S0}", to="{S1}")
        for policy in self.policies[1:]:
            effect = "(1 - {reach} * {effect}) * transition[{P0}]"
            self.add("transition", effect, policy=policy, state="{S0}", to="{S1}")
        self.number("state_health", 0.8, 0.9)
        self.number("state_health", 0.4, 0.6, state="{S1}")
        self.number("state_public_cost", 100, 300, state="{S1}")
        self.add("state_public_cost", "{reach} * {price}", state="{S0}")
        cohort = {"states": ["{S0}", "{S1}", "{S2}"], "dead": ["{S2}"], "cycles": self.rng.randint(3, 8)}
        return {"model": "cohort", "cohort": cohort}

    def package(self):
        self.formulas()
        limit = {"public_cost": self.between(10_000, 40_000)}
        return {"model": "formulas", "choose": {"package": self.rng.choice(["whole", "partial"]), "at_most": limit}}

    def wide_package(self):
        """With a row for each intervention, and a column for each input."""
        ranges = {"{reach}": (0.1, 0.6), "{effect}": (0.02, 0.2), "{price}": (2, 9)}
        table = [
            {"intervention": x} | {name: self.between(*ends) for name, ends in ranges.items()} for x in self.policies
        ]
        table[0] |= dict.fromkeys(ranges, 0)
        self.more_tables.append(table)
        self.add("health", "population * {reach} * {effect}")
        self.add("public_cost", "population * {reach} * {price}")
        return {"model": "formulas", "choose": {"package": "partial", "at_most": {"public_cost": 30_000}}}

    def levers(self):
        self.formulas()
        self.rows = [row for row in self.rows if row.get("policy") != "{P1}" and row["parameter"] != "public_cost"]
        self.add("{reach}", 0.4, policy="{P1}")
        self.add("public_cost", "15 * population * {reach} ^ 2 * {price}")
        decision = {"threshold": self.between(200, 900), "compare": ["{P1}", "{P0}"]}
        return {"model": "formulas", "decision": decision, "choose": {"levers": {"{reach}[{P1}]": [0, 1]}}}
