"""Converts a run's draws to the container that the installed version of ArviZ uses."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from equicea._core.arviz_import import import_arviz

_GROUP_DIMENSION = "population_group"  # ArviZ's plots keep the name "group" for their own axis of prior and posterior


def as_arviz(groups: Mapping[str, xr.Dataset]) -> Any:
    """`InferenceData` under ArviZ 0.x, and a `DataTree` under later releases. The data are copies."""
    datasets = {name: group.compute().copy(deep=True) for name, group in groups.items()}
    posterior = datasets["posterior"]
    dimension = _GROUP_DIMENSION
    while dimension in posterior:  # a user's outcome keeps its name
        dimension += "_"
    datasets["posterior"] = posterior.rename(group=dimension)
    if "prior" not in datasets:  # without evidence, the draws come from the priors
        datasets["prior"] = datasets["posterior"].copy()
    arviz = import_arviz()
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**datasets)
    return xr.DataTree.from_dict(datasets)
