"""Output with a row for each draw and policy, and columns that sort rows into several analyses."""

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
    """Scenarios that each have their own differences are not rival policies, so only `levels` may be so headed."""
    headings, data = columns.headings, columns.data
    if asked.policy_column is not None:
        for at in (at for at, heading in enumerate(headings) if fold(heading) == fold(asked.policy_column)):
            return at
        offer = nearest(asked.policy_column, filter(None, headings))
        raise refuse(columns.grid.place, f'no column is headed "{asked.policy_column}". {offer}')
    numeric = set(columns.numeric)

    def has_labels(at: int) -> bool:
        counts = data[at].value_counts()
        return len(counts) > 1 and (at not in numeric or (counts.min() == counts.max() and not (data[at] % 1).any()))

    found = [at for at, heading in enumerate(headings) if heads_policies(heading) and has_labels(at)]
    if not found and levels:
        worded = [at for at in data if at not in numeric and has_labels(at) and not is_result(headings[at])]
        found = [at for at in worded if any(map(names_usual_care, data[at].unique()))]
        found = found or [at for at in worded if name_key(headings[at]) in ("scenario", "comparator")]
    found.sort(key=lambda at: at in numeric)  # a name goes before the number that says the same
    if len({tuple(pd.factorize(data[at])[0]) for at in found}) > 1:
        offers = " or ".join(f'--policy-column "{headings[at]}"' for at in found)
        raise refuse(columns.grid.place, f"several columns could name the policies. Choose with {offers}.")
    return found[0] if found else None


def one_analysis(columns: Columns, policy: int | None) -> tuple[Columns, str]:
    """Rows of several scenarios, subgroups or discount rates must not be pooled. Of categories, the total is taken."""
    first = columns if policy is None else columns.only(columns.data[policy] == columns.data[policy].iloc[0])
    numeric = set(columns.numeric)
    sorting = [at for at in columns.data if _sorts_rows(columns.headings[at], first.data[at], at in numeric)]
    for at in (at for at in sorting if at not in numeric):
        if (total := columns.data[at].map(fold) == "total").any():
            columns, said = one_analysis(columns.only(total), policy)
            return columns, f', where "{columns.headings[at]}" is the total{said}'
    if sorting:
        at = min(sorting, key=lambda at: (first.data[at].nunique(), at in numeric))
        heading, values = columns.headings[at], list(dict.fromkeys(first.texts(at)))
        otherwise = f', or if these are the policies, give --policy-column "{heading}"' * (policy is None)
        raise refuse(
            columns.grid.place,
            f'"{heading}" sorts the rows into {listed(values)}, which cannot be pooled as draws. Take one with '
            f'--only "{heading}={values[0]}"{otherwise}. If it means nothing, remove the column.',
        )
    return columns, ""


def _sorts_rows(heading: str, values: pd.Series, numeric: bool) -> bool:
    name = name_key(heading)
    if (
        not heading
        or row_names.heads_draws(heading)
        or _BATCHES.fullmatch(name)
        or (is_result(heading) and not numeric)
    ):
        return False
    codes, kinds = pd.factorize(values, use_na_sentinel=False)
    # The rows of a one-way analysis each have a name of their own, which is more than a number.
    if _VARIED.fullmatch(name) and not numeric and len({re.sub(r"\d", "", kind) for kind in kinds}) > 1:
        return True
    if not 1 < len(kinds) <= len(codes) / 2:
        return False
    counts, runs = np.bincount(codes), np.diff(np.flatnonzero(np.diff(codes, prepend=-1, append=-1)))
    if _ANALYSES.fullmatch(name):
        return True
    if numeric or {fold(kind) for kind in kinds} <= {"true", "false", "yes", "no"}:
        in_blocks = len(runs) == len(kinds) and counts.min() >= row_names.FEWEST_COUNTED
        return in_blocks or (len(codes) >= row_names.FEWEST_COUNTED and np.ptp(counts) == np.ptp(runs) == 0)
    return "" not in kinds and (np.ptp(counts) == 0 or len(runs) == len(kinds))


def rows_by_policy(columns: Columns, policy: int, measures: list[int]) -> tuple[pd.DataFrame, int | None]:
    """The position of each draw × policy, and the column that tells which rows are one draw, if any does."""
    place, labels = columns.grid.place, pd.Series(columns.texts(policy))
    for position in np.flatnonzero(labels == "")[:1]:
        cell = columns.grid.cell(columns.data.index[position], policy, columns.headings[policy])
        raise refuse(cell, "the cell is empty. Name the policy in every row.")
    keys = labels.map({label: fold(label) for label in labels.unique()})
    groups = {labels[rows[0]]: rows for rows in sorted(keys.groupby(keys).indices.values(), key=lambda x: x[0])}
    most, fewest = (pick(groups, key=lambda name: len(groups[name])) for pick in (max, min))
    if len(groups[most]) > len(groups[fewest]):
        counts = f'"{most}" has {len(groups[most]):,} rows and "{fewest}" has {len(groups[fewest]):,}'
        raise refuse(place, f"{counts}. Give every policy a row for each draw, and remove any rows of summaries.")
    if len(groups[most]) == 1:
        raise NoDraws.because(place, "each policy has one row, as in a summary. Give a row for each draw and policy.")
    rows = np.column_stack(list(groups.values()))
    counter = counter_of(columns)
    # An input that was drawn once for all policies identifies the draw as well as a number does.
    others = [at for at in columns.data if at not in (policy, counter, *measures) and columns.headings[at]]
    others.sort(key=lambda at: not row_names.heads_draws(columns.headings[at]))
    shared_in_part = False
    for at in others if counter is None else [counter, *others]:
        counts_draws = at == counter or (row_names.heads_draws(columns.headings[at]) and at not in columns.numeric)
        codes, names = pd.factorize(columns.names(at) if counts_draws else columns.data[at])
        order = np.argsort(codes[rows], axis=0)
        ordered = np.take_along_axis(codes[rows], order, axis=0)
        if len(names) == len(rows) and (ordered == np.arange(len(rows))[:, None]).all():
            table = pd.DataFrame(np.take_along_axis(rows, order, axis=0), names, list(groups))
            if counts_draws and pd.api.types.is_integer_dtype(names):
                return table.sort_index(), at
            return table.iloc[np.argsort(order[:, 0])].reset_index(drop=True), at
        shared_in_part |= at == counter and len(names) < rows.size and len(names) > 1
    if shared_in_part and counter is not None:
        raise refuse(
            place,
            f'the policies do not each have the same draws once under "{columns.headings[counter]}". Give every '
            "policy one row for each draw; to pair the rows in their order, remove that column.",
        )
    return pd.DataFrame(rows, columns=list(groups)), None
