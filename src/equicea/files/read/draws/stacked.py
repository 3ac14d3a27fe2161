"""Reads stacked output, which has a row for each draw and policy, and a column that names the policy.

It also finds columns that divide the rows into several analyses (scenarios, subgroups), which must not be pooled.
"""

import re

import numpy as np
import pandas as pd

from equicea._core.errors import nearest, refuse
from equicea._core.labels import fold
from equicea.files.read.cells import listed
from equicea.files.read.draws import row_names
from equicea.files.read.draws.asked import Asked, NoDraws
from equicea.files.read.draws.columns import Columns
from equicea.files.read.draws.headings import is_result, name_key, names_usual_care
from equicea.files.read.draws.layouts import heads_policies
from equicea.files.read.draws.sheet import counter_of

_ANALYSES = re.compile(r"(scenario|(sub)?group|grp|population|perspective|country|region|category)( ?(id|name))?")
_VARIED = re.compile(r"(scenario|analysis|parameter|param|variable)( ?name)?")
_BATCHES = re.compile(r"\W?(chain|batch|block|core|worker|node|job)( ?(id|no))?")


def policy_column(columns: Columns, asked: Asked, *, levels: bool) -> int | None:
    """The position of the column that names each row's policy, or None if the policies are not stacked.

    It is the one that the user named, or one headed like "strategy". Where the results are `levels` (totals), a column
    that holds "usual care", or is headed "scenario", serves too. Scenarios with their own increments are not rivals.
    """
    headings, data = columns.headings, columns.data
    if asked.policy_column is not None:
        for at, heading in enumerate(headings):
            if fold(heading) == fold(asked.policy_column):
                return at
        offer = nearest(asked.policy_column, filter(None, headings))
        raise refuse(columns.grid.place, f'no column is headed "{asked.policy_column}". {offer}')
    numeric = set(columns.numeric)

    def has_labels(at: int) -> bool:
        """Several words, or several whole numbers that each occur equally often."""
        counts = data[at].value_counts()
        if len(counts) < 2:
            return False
        return at not in numeric or (counts.min() == counts.max() and not (data[at] % 1).any())

    found = [at for at, heading in enumerate(headings) if heads_policies(heading) and has_labels(at)]
    if not found and levels:
        in_words = [at for at in data if at not in numeric and has_labels(at) and not is_result(headings[at])]
        found = [at for at in in_words if any(map(names_usual_care, data[at].unique()))]
        found = found or [at for at in in_words if name_key(headings[at]) in ("scenario", "comparator")]
    found.sort(key=lambda at: at in numeric)  # a name goes before the number that says the same
    groupings = {tuple(pd.factorize(data[at])[0]) for at in found}
    if len(groupings) > 1:
        offers = " or ".join(f'--policy-column "{headings[at]}"' for at in found)
        raise refuse(columns.grid.place, f"several columns could name the policies. Choose with {offers}.")
    return found[0] if found else None


def one_analysis(columns: Columns, policy: int | None) -> tuple[Columns, str]:
    """The rows of a single analysis, and a phrase that says how they were chosen (empty if all rows are kept).

    Rows of several scenarios, subgroups or discount rates must not be pooled. If the column that divides them has a
    category "total", its rows are taken. Otherwise the table is refused, and the user chooses with --only.
    """
    first_policy = columns
    if policy is not None:
        first_policy = columns.only(columns.data[policy] == columns.data[policy].iloc[0])
    numeric = set(columns.numeric)
    dividing = [at for at in columns.data if _divides_rows(columns.headings[at], first_policy.data[at], at in numeric)]
    if not dividing:
        return columns, ""
    for at in dividing:
        if at in numeric:
            continue
        is_total = columns.data[at].map(fold) == "total"
        if is_total.any():
            columns, phrase = one_analysis(columns.only(is_total), policy)
            return columns, f', where "{columns.headings[at]}" is the total{phrase}'
    coarsest = min(dividing, key=lambda at: (first_policy.data[at].nunique(), at in numeric))
    heading = columns.headings[coarsest]
    values = list(dict.fromkeys(first_policy.texts(coarsest)))
    remedy = f'Take one with --only "{heading}={values[0]}"'
    if policy is None:
        remedy += f', or if these are the policies, give --policy-column "{heading}"'
    raise refuse(
        columns.grid.place,
        f'"{heading}" sorts the rows into {listed(values)}, which cannot be pooled as draws. {remedy}. '
        "If it means nothing, remove the column.",
    )


def _divides_rows(heading: str, values: pd.Series, is_numeric: bool) -> bool:
    """Whether a column divides one policy's rows into separate analyses, as "scenario" or "discount rate" would.

    The evidence is a heading like "subgroup", or a few values that come in a regular order. An input that is drawn
    from a few values has them in a random order.
    """
    name = name_key(heading)
    if not heading or row_names.heads_draws(heading) or _BATCHES.fullmatch(name):
        return False
    if is_result(heading) and not is_numeric:  # such as each draw's optimal policy
        return False
    codes, categories = pd.factorize(values, use_na_sentinel=False)
    if _VARIED.fullmatch(name) and not is_numeric:
        # The rows of a one-way analysis each have a name of their own, which is more than a number.
        without_digits = {re.sub(r"\d", "", category) for category in categories}
        if len(without_digits) > 1:
            return True
    if not 1 < len(categories) <= len(codes) / 2:
        return False
    if _ANALYSES.fullmatch(name):
        return True

    counts = np.bincount(codes)
    changes = np.flatnonzero(np.diff(codes, prepend=-1, append=-1))
    run_lengths = np.diff(changes)
    is_in_blocks = len(run_lengths) == len(categories)
    are_equally_common = np.ptp(counts) == 0
    if is_numeric or {fold(category) for category in categories} <= {"true", "false", "yes", "no"}:
        is_in_long_blocks = is_in_blocks and counts.min() >= row_names.FEWEST_COUNTED
        is_cyclic = len(codes) >= row_names.FEWEST_COUNTED and are_equally_common and np.ptp(run_lengths) == 0
        return is_in_long_blocks or is_cyclic
    return "" not in categories and (are_equally_common or is_in_blocks)


def rows_by_policy(columns: Columns, policy: int, measures: list[int]) -> tuple[pd.DataFrame, int | None]:
    """Pairs the policies' rows by draw.

    Returns the rows' positions, as draw × policy, and the column that paired them: one in which every policy has each
    value exactly once. If there is no such column, it is None and the rows are paired in their order.
    """
    by_policy = _positions_by_policy(columns, policy)
    rows = np.column_stack(list(by_policy.values()))  # draw × policy, in the file's order
    counter = counter_of(columns)
    # An input that was drawn once for all policies identifies the draw as well as a number does.
    candidates = [at for at in columns.data if at not in (policy, counter, *measures) and columns.headings[at]]
    candidates.sort(key=lambda at: not row_names.heads_draws(columns.headings[at]))
    if counter is not None:
        candidates.insert(0, counter)

    counter_pairs_some = False
    for at in candidates:
        names_draws = at == counter or (row_names.heads_draws(columns.headings[at]) and at not in columns.numeric)
        codes, names = pd.factorize(columns.names(at) if names_draws else columns.data[at])
        order = np.argsort(codes[rows], axis=0)
        sorted_codes = np.take_along_axis(codes[rows], order, axis=0)
        if len(names) == len(rows) and (sorted_codes == np.arange(len(rows))[:, None]).all():
            table = pd.DataFrame(np.take_along_axis(rows, order, axis=0), index=names, columns=list(by_policy))
            if names_draws and pd.api.types.is_integer_dtype(names):
                return table.sort_index(), at
            in_first_policys_order = table.iloc[np.argsort(order[:, 0])]
            return in_first_policys_order.reset_index(drop=True), at
        if at == counter:
            counter_pairs_some = 1 < len(names) < rows.size
    if counter_pairs_some and counter is not None:
        raise refuse(
            columns.grid.place,
            f'the policies do not each have the same draws once under "{columns.headings[counter]}". Give every '
            "policy one row for each draw; to pair the rows in their order, remove that column.",
        )
    return pd.DataFrame(rows, columns=list(by_policy)), None


def _positions_by_policy(columns: Columns, policy: int) -> dict[str, np.ndarray]:
    """The positions of each policy's rows, in order of first appearance. All must have equally many, and several."""
    place = columns.grid.place
    labels = pd.Series(columns.texts(policy))
    empty = np.flatnonzero(labels == "")
    if len(empty):
        cell = columns.grid.cell(columns.data.index[empty[0]], policy, columns.headings[policy])
        raise refuse(cell, "the cell is empty. Name the policy in every row.")
    keys = labels.map({label: fold(label) for label in labels.unique()})
    groups = sorted(keys.groupby(keys).indices.values(), key=lambda rows: rows[0])
    by_policy = {labels[rows[0]]: rows for rows in groups}
    counts = {name: len(rows) for name, rows in by_policy.items()}
    most, fewest = max(counts, key=counts.__getitem__), min(counts, key=counts.__getitem__)
    if counts[most] > counts[fewest]:
        fault = f'"{most}" has {counts[most]:,} rows and "{fewest}" has {counts[fewest]:,}'
        raise refuse(place, f"{fault}. Give every policy a row for each draw, and remove any rows of summaries.")
    if counts[most] == 1:
        raise NoDraws.because(place, "each policy has one row, as in a summary. Give a row for each draw and policy.")
    return by_policy
