"""The remedies offered about the files of inputs that vary together."""

import numpy as np
import pandas as pd
import xarray as xr
from following import MEANT, TOML, append, case, delete, each_of, edit, follow, take_suggestion, with_effect

MATRIX = ",a,b\na,0.04,0.01\nb,0.01,0.09\n"
SUM = "health,new,,,a + b"
POSTERIOR = pd.DataFrame(np.random.default_rng(0).normal(1, 0.1, (1000, 2)).round(3), columns=["a", "b"])
DATASET = xr.Dataset({name: (("chain", "draw"), POSTERIOR[[name]].T) for name in POSTERIOR})


def covariance(matrix):
    return with_effect(f"a,,,1\nb,,,1\n{SUM}", '[[joint]]\ncovariance = "m.csv"') | {"m.csv": matrix}


def joint_draws(draws, name="m.csv"):
    return with_effect(f"a,,,1\nb,,,1\n{SUM}", f'[[joint]]\ndraws = "{name}"') | {name: draws}


def netcdf(dataset, group="posterior"):
    return joint_draws(lambda path: xr.DataTree.from_dict({group: dataset}).to_netcdf(path), "m.nc")


@each_of(
    case("give a header row", covariance("0.04,0.01\n0.01,0.09\n"), covariance("a,b\n0.04,0.01\n0.01,0.09\n")),
    case("and nothing else", covariance(f"{MATRIX}mean,1,1\n"), delete("mean,1,1\n")),
    case("quote any number", covariance(MATRIX.replace("0.09", "1,000.5")), edit("1,000.5", '"1,000.5"')),
    case("Name the rows as", covariance(MATRIX.replace("\nb", "\nc")), edit("\nc,", "\nb,")),
    case("is not a number", covariance(MATRIX.replace("0.09", "0.09 sq")), delete(" sq")),
    case("even if it is 0", covariance(",a,b\na,0.04,\nb,,0.09\n"), edit("b,,0.09", "b,0,0.09")),
    case("Correct one of them", covariance(MATRIX.replace("b,0.01", "b,0.02")), covariance(MATRIX)),
    case("empty the other's zeros", covariance(MATRIX.replace("0.04,0.01", "0.04,0")), edit("0.04,0", "0.04,")),
    case("matrix of correlations", covariance(",a,b\na,1,0.1667\nb,0.1667,1\n"), covariance(MATRIX)),
    case("Resample them", joint_draws(POSTERIOR.assign(**{".log_weight": 0.5})), joint_draws(POSTERIOR)),
    case("Save the posterior", netcdf(DATASET, "prior"), netcdf(DATASET)),
    case("Give the draws that name", netcdf(DATASET.rename(draw="zz", chain="yy")), netcdf(DATASET)),
    case("Save it again", joint_draws(b"\x89HDF\r\n\x1a\nbroken", "m.nc"), netcdf(DATASET)),
    case("has two priors", edit("a,,,1", "a,,,1,,gamma,,,1")(covariance(MATRIX), ""), delete(",,gamma,,,1")),
    case("a variance of 0", covariance(",a,b\na,0.04,0\nb,0,0\n"), covariance(MATRIX), covariance(",a\na,0.04\n")),
    case("covariances together", covariance(MATRIX.replace("0.01", "0.1")), edit("0.1", "0.01")),
    case("matches no row", covariance(MATRIX.replace("b", "bb")), take_suggestion("bb")),
    case("Give it as covariance", joint_draws("a,b\n0.04,0.01\n0.01,0.09\n"), edit("draws =", "covariance =")),
    case("fewer than two rows", joint_draws(POSTERIOR[:1]), joint_draws(POSTERIOR)),
    case("are too few", joint_draws(POSTERIOR[:30]), joint_draws(POSTERIOR)),
    case(
        "delete each such row", joint_draws(POSTERIOR.assign(a=POSTERIOR["a"].drop(5))), joint_draws(POSTERIOR.drop(5))
    ),
    case("Name each column like", joint_draws(POSTERIOR.add_prefix("zz")), joint_draws(POSTERIOR)),
    case("resample the rows", joint_draws(POSTERIOR.assign(weight=POSTERIOR["a"] / 999)), joint_draws(POSTERIOR)),
    case(
        "clear the value",
        joint_draws(POSTERIOR.assign(a=POSTERIOR["a"] + 5)),
        edit("a,,,1", "a,,,"),
        meant={"health_gain": POSTERIOR["a"].mean() + 6},
    ),
    case("not both", append(TOML, 'draws = "m.csv"')(covariance(MATRIX), ""), delete('draws = "m.csv"')),
    case(
        "say where the joint",
        delete('covariance = "m.csv"')(covariance(MATRIX), ""),
        append(TOML, 'covariance = "m.csv"'),
    ),
)
def test_joint_inputs(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)
