"""Covariance matrices and posterior draws, as R, Stan, ArviZ and spreadsheets save them."""

import numpy as np
import pandas as pd
import pytest
import rdata
import xarray as xr
from files.saving import save, save_workbook
from rdata.conversion import ConverterFromPythonToR, convert_python_to_r_data
from rdata.unparser import unparse_file

from equicea._core.errors import InputError, Problems
from equicea.files.read.joint import read_covariance, read_joint_draws
from equicea.settings.reading import Reading

NAMES = ["shape", "b[new]", "c"]
MATRIX = pd.DataFrame([[4, 0.5, -0.25], [0.5, 2, 0], [-0.25, 0, 1.5]], NAMES, NAMES)
LOWER = MATRIX.where(np.tri(3, dtype=bool))
MATRICES = {
    "whole": lambda folder: save(folder, MATRIX.to_csv()),
    "lower": lambda folder: save(folder, LOWER.to_csv(index_label="term")),
    "upper": lambda folder: save(folder, LOWER.T.to_csv(na_rep="NA")),
    "no row names": lambda folder: save(folder, MATRIX.to_csv(index=False)),
    "row numbers": lambda folder: save(folder, MATRIX.reset_index(drop=True).to_csv()),
    "no corner": lambda folder: save(folder, MATRIX.to_csv(index_label=False)),
    "rows in another order": lambda folder: save(folder, MATRIX[::-1].to_csv()),
    "decimal commas": lambda folder: save(folder, "Weibull model\n" + MATRIX.to_csv(sep=";", decimal=",")),
    "workbook": lambda folder: save_workbook(
        folder, fit=[[], ["", "", *NAMES], *(["", *x] for x in MATRIX.itertuples())]
    ),
    "DataFrame": lambda folder: LOWER,
}


@pytest.mark.parametrize("layout", MATRICES)
def test_every_layout_gives_the_same_matrix(tmp_path, layout):
    problems = Problems()
    pd.testing.assert_frame_equal(read_covariance(MATRICES[layout](tmp_path), Reading(), problems).numbers, MATRIX)
    assert not problems.warnings


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (MATRIX.assign(c=[0.25, 0, 1.5]), r"row 2.*not symmetric.*shape and c.*row 4"),
        (LOWER.fillna(0), "one triangle.*Cholesky"),
        (MATRIX[:2], "2 rows and 3"),
        (MATRIX.rename(index={"c": "d"}), 'no row is named "c"'),
        (LOWER.replace(0, np.nan), r"covariance of b\[new\] and c is missing"),
    ],
)
def test_faulty_matrices(tmp_path, table, said):
    with pytest.raises(InputError, match=said):
        read_covariance(save(tmp_path, table.to_csv()), Reading(), Problems())


def test_correlations_are_warned_of():
    problems = Problems()
    read_covariance(pd.DataFrame([[1, 0.3], [0.3, 1]], ["a", "b"], ["a", "b"]), Reading(), problems)
    assert "correlations" in str(problems.warnings[0])


DRAWS = pd.DataFrame(np.random.default_rng(0).random((40, 3)).round(6), columns=["effect", "uptake[1]", "uptake[2]"])


def cmdstan(folder):
    table = DRAWS.set_axis(["effect", "uptake.1", "uptake.2"], axis=1).assign(lp__=-7.5, divergent__=0)
    header, *rows = table.to_csv(index=False).splitlines()
    settings = ["# model = trial_model", "#     save_warmup = 1", "#"]
    warm_up = ["9,9,9,-80,1", "# Adaptation terminated", "# Step size = 0.8", "# 0.51, 0.72, 0.3"]
    return save(folder, "\n".join([*settings, header, *warm_up, *rows, "# ", "#  Elapsed Time: 0.1 seconds"]))


def netcdf(folder):
    values = DRAWS.to_numpy().reshape(2, 20, 3)
    variables = {
        "effect": (("chain", "draw"), values[..., 0]),
        "uptake": (("g", "chain", "draw"), np.moveaxis(values[..., 1:], 2, 0)),
    }
    xr.DataTree.from_dict({"posterior": xr.Dataset(variables, {"g": [1, 2]})}).to_netcdf(folder / "fit.nc")
    return folder / "fit.nc"


def from_r(folder, value):
    rdata.write_rds(folder / "fit.rds", value)
    return folder / "fit.rds"


POSTERIORS = {
    "pandas": lambda folder: save(folder, DRAWS.to_csv()),
    "draws_df": lambda folder: save(folder, DRAWS.assign(**{".chain": 1, ".draw": range(1, 41)}).to_csv(index=False)),
    "cmdstan": cmdstan,
    "netcdf": netcdf,
    "data frame": lambda folder: from_r(folder, DRAWS),
    "list of chains": lambda folder: from_r(folder, [DRAWS[:20], DRAWS[20:].reset_index(drop=True)]),
    "DataFrame": lambda folder: DRAWS,
}


@pytest.mark.parametrize("layout", POSTERIORS)
def test_every_sampler_gives_the_same_draws(tmp_path, layout):
    table = read_joint_draws(POSTERIORS[layout](tmp_path), Reading(), Problems())
    pd.testing.assert_frame_equal(table.numbers.reset_index(drop=True), DRAWS)
    assert len(table.interpret({})) >= 3


def test_a_gap_is_kept_with_its_place_and_a_row_of_means_is_refused(tmp_path):
    table = read_joint_draws(save(tmp_path, DRAWS.mask(DRAWS.iloc[3, 1] == DRAWS).to_csv()), Reading(), Problems())
    (row,) = table.numbers.index[table.numbers["uptake[1]"].isna()]
    assert str(table.cell(row, "uptake[1]")).endswith("row 5, column C (uptake[1])")
    with pytest.raises(InputError, match=r"row 42.*mean"):
        read_joint_draws(pd.concat([DRAWS, DRAWS.mean().to_frame().T], ignore_index=True), Reading(), Problems())
    with pytest.raises(InputError, match="Resample"):
        read_joint_draws(DRAWS.assign(**{".log_weight": DRAWS["effect"]}), Reading(), Problems())


@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1), (2, 1, 0)])
@pytest.mark.parametrize("variables", [3, 30])
def test_an_array_of_chains_is_read_whatever_the_order_and_length_of_its_axes(tmp_path, axes, variables):
    values = np.random.default_rng(1).random((12, 2, variables))
    labels = [[str(at) for at in range(12)], ["chain:1", "chain:2"], [f"b {at}x" for at in range(variables)]]
    save_r_array(tmp_path / "fit.rds", values.transpose(axes), [labels[axis] for axis in axes])
    numbers = read_joint_draws(tmp_path / "fit.rds", Reading(), Problems()).numbers
    assert list(numbers) == labels[2]
    np.testing.assert_array_equal(numbers, np.concatenate([values[:, 0], values[:, 1]]))


def save_r_array(path, values, labels):
    """rdata writes no labels of its own accord."""
    data = convert_python_to_r_data(values)
    attributes = {"dim": np.array(values.shape), "dimnames": [np.array(x) for x in labels]}
    data.object.attributes = ConverterFromPythonToR().convert_to_r_attributes(attributes)
    unparse_file(path, data)
