"""`[groupings.NAME]`: other ways to divide the population, in which each label stands for several groups."""

from collections import Counter
from collections.abc import Mapping, Sequence

from equicea._core.errors import nearest
from equicea._core.labels import ALL, EACH, fold


def check_groupings(groupings: Mapping[str, Mapping[str, Sequence[str]]], groups: Sequence[str]) -> None:
    """Raises a ValueError unless each grouping holds every group once, under labels that name nothing else."""
    # What each name that is in use already means, in the words of the message.
    taken = {fold(group): "a group" for group in groups}
    taken |= dict.fromkeys((ALL, EACH, ""), "reserved")
    for name, labels in groupings.items():
        key = f"groupings.{name}"
        if len(groups) < 2:
            raise ValueError(f"{key}: there are no groups to arrange. List the groups, or remove this table")
        if len(labels) < 2:
            raise ValueError(f'{key}: a grouping needs two labels or more. Give each as in north = ["{groups[0]}"]')
        for label, members in labels.items():
            if fold(label) in taken:
                clash = f'"{label}" is {taken[fold(label)]}, so its rows in the tables would be ambiguous'
                raise ValueError(f"{key}: {clash}. Rename the label")
            if not members:
                raise ValueError(f'{key}: "{label}" has no groups. List them, or remove the label')
            taken[fold(label)] = f"already a label of {key}"
        _check_members(key, [group for members in labels.values() for group in members], groups)


def _check_members(key: str, members: Sequence[str], groups: Sequence[str]) -> None:
    """Raises a ValueError unless `members`, from all the labels of one grouping, lists each group exactly once."""
    known = set(map(fold, groups))
    count = Counter(map(fold, members))
    for member in members:
        if fold(member) not in known:
            raise ValueError(f'{key}: "{member}" is not a group. {nearest(member, groups)}')
        if count[fold(member)] > 1:
            raise ValueError(f'{key}: "{member}" is listed more than once. Keep it under one label')
    missing = [f'"{group}"' for group in groups if fold(group) not in count]
    if missing:
        raise ValueError(f"{key}: no label has {', '.join(missing)}. Put every group under one label")
