"""A cohort in the report: what it assumes, and each policy's transition matrix and life expectancy."""

import re

import pandas as pd

from equicea._core.labels import ALL
from equicea.report.blocks import Figures, Section, Table, present
from equicea.report.facts import Facts
from equicea.report.figures.cohort import cycle_length
from equicea.report.numbers import exact, number
from equicea.report.words import listed, quoted

_COUNTING = {
    "half-cycle": "as the mean of those in it at the start and the end of each cycle (the half-cycle correction)",
    "start": "from those in it at the start of each cycle",
    "end": "from those in it at the end of each cycle",
}

_PARTITIONS = (
    "Everyone starts in the first state. Each living state has a survival curve, for the share of people in it or in "
    "an earlier one. Where a curve lies above the next, at base values or in a draw, it is cut down to it. The only "
    "moves known are deaths, and the curves are not linked: later progression does not by itself delay death."
)
_MOST_STATES_ACROSS = 8  # a larger matrix is shown as a list of moves
_MOST_MOVES_LISTED = 60
_MOST_MATRICES = 6
_TRANSMISSION = (
    "Some probabilities or rewards depend on how many people are in a state at the start of each cycle, as in the "
    "transmission of an infection. Nobody makes two moves in one cycle, and an outbreak never dies out by chance."
)
_RANGES = "A range is over time and any groups or strata."


def cohort_section(facts: Facts) -> Section:
    tables = present(*_transition_tables(facts), _life_expectancy(facts))
    over_time = [Figures("trace"), Figures("time_by_state"), Figures("costs_by_year")]
    return Section("cohort", "The cohort", [Figures("states"), Figures("survival"), *tables, *over_time])


def cohort_assumptions(facts: Facts) -> list[str]:
    cohort = facts.settings.cohort
    if cohort is None:
        return []
    states = listed([quoted(state) for state in cohort.states])
    cycles = f"{cohort.cycles:,} cycle{'s' * (cohort.cycles > 1)} of {cycle_length(cohort.cycle_years)}"
    weights = [row for name in ("start_weight", "end_weight") for row in facts.records("inputs", parameter=name)]
    by_default = all(row.kind == "default" for row in weights)
    counted = _COUNTING[cohort.counting] if by_default else "with the weights that the inputs give to each cycle"
    is_partitioned = facts.settings.is_partitioned
    model = "A partitioned survival model shares a cohort among" if is_partitioned else "A Markov cohort moves between"
    sentences = [
        f"{model} the states {states}, over a time horizon of {cycles}.",
        "Nothing counts after that.",
        f"Time in a state is counted {counted}. What a move brings is counted at the end of its cycle.",
    ]
    if is_partitioned:
        sentences.append(_PARTITIONS)
    if reads_occupancy(facts):
        sentences.append(_TRANSMISSION)
    health_rate, cost_rate = facts.in_force("discount_health"), facts.in_force("discount_cost")
    if health_rate and cost_rate:
        sentences.append(f"The yearly discount rate is {health_rate} for health and {cost_rate} for costs.")
    return sentences


def reads_occupancy(facts: Facts) -> bool:
    """Whether a formula reads the model's `occupancy`, and not a row of the user's with that name."""
    is_read = any(re.search(r"\boccupancy\b", str(row.formula)) for row in facts.records("inputs"))
    return is_read and not facts.records("inputs", parameter="occupancy")


def transition_matrix(transitions: pd.DataFrame, policy: str) -> list[list[str]]:
    """One policy's transition probabilities as rows of text, with the headings first. `equicea check` prints it too."""
    own = transitions[transitions["policy"] == policy]
    moves = own.groupby(["state", "to"], sort=False).agg({"least": "min", "most": "max"})
    cells = {move: _range(least, most) for move, least, most in moves.itertuples() if most > 0}
    states = own["state"].unique().tolist()
    if len(states) > _MOST_STATES_ACROSS:
        return [["From", "To", "Probability"], *([*move, cell] for move, cell in cells.items())]
    rows = [[state, *(cells.get((state, to), "0") for to in states)] for state in states]
    return [["From", *(f"to {state}" for state in states)], *rows]


def _range(least: float, most: float) -> str:
    ends = [f"{x:.4g}" for x in (round(least, 12), round(most, 12))]
    return " to ".join(dict.fromkeys(ends))


def _transition_tables(facts: Facts) -> list[Table]:
    """A table for each matrix that differs from the others."""
    transitions = facts.rows("transitions")
    if transitions.empty:
        return []
    policies_by_matrix: dict[tuple[tuple[str, ...], ...], list[str]] = {}
    for policy in facts.policies:
        matrix = tuple(map(tuple, transition_matrix(transitions, policy)))
        policies_by_matrix.setdefault(matrix, []).append(policy)
    tables = []
    for (header, *rows), policies in list(policies_by_matrix.items())[:_MOST_MATRICES]:
        is_list = header[1] == "To"
        has_ranges = any(" to " in cell for row in rows for cell in row[2 if is_list else 1 :])
        is_cut = len(rows) > _MOST_MOVES_LISTED or len(policies_by_matrix) > _MOST_MATRICES
        notes = ["At base values.", _RANGES * has_ranges, "The table transitions has them all." * is_cut]
        table = Table(
            f"Transition probabilities per cycle under {listed([quoted(policy) for policy in policies])}",
            list(header),
            [list(row) for row in rows[:_MOST_MOVES_LISTED]],
            note=" ".join(filter(None, notes)),
            text_columns=(1,) if is_list else (),
        )
        tables.append(table)
    return tables


def _life_expectancy(facts: Facts) -> Table | None:
    cohort = facts.settings.cohort
    if cohort is None:
        return None
    rows = facts.records("life_expectancy", group=ALL)
    horizon = exact(round(cohort.cycles * cohort.cycle_years, 2))
    return Table(
        f"Life expectancy within the time horizon of {horizon} year{'s' * (horizon != '1')}",
        ["Policy", "Years lived per person", "Still alive at the end"],
        [[row.policy, number(row.years, digits=4), f"{number(round(100 * row.alive, 2))}%"] for row in rows],
        note="At base values, not discounted and not adjusted for quality of life.",
    )
