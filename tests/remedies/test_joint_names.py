"""The remedies offered about the columns of joint draws, and about draws that are given as Python objects."""

from functools import partial

import jax
import numpy as np
import numpyro
import pandas as pd
import pytest
import xarray as xr
from files.test_joint_files import save_r_array
from following import GROUPS, PRIORS, add_rows, analysis, case, each_of, edit, follow, steps, with_effect
from remedies.test_joint_inputs import DATASET, POSTERIOR, SUM, joint_draws

import equicea

A, B = POSTERIOR["a"].to_numpy(), POSTERIOR["b"].to_numpy()
MEANT = {"health_gain": 2}
DRAWS_FILE = '[[joint]]\ndraws = "m.csv"'
GAINS = "gain,,poor,1\ngain,,rich,3\nhealth,new,each,,gain"
BY_GROUP = {"gain[poor]": A, "gain[rich]": B + 2}
IN_EACH_GROUP = {"health_gain": [1, 3], "sd of gain[rich]": B.std()}
SHARES = "share,,poor,0.5,,dirichlet,,,,20\nshare,,rich,0.5,,dirichlet,,,,20\nhealth,new,,,share"
ROW_NAMES = [str(number) for number in range(1, 1001)]
UNLABELLED = xr.Dataset({"gain": (("chain", "draw", "group"), np.stack([A, B + 2], -1)[None])})


def columns(draws):
    return {"m.csv": pd.DataFrame(draws)}


def by_group(draws, rows=GAINS):
    header = "parameter,policy,group,value,formula,distribution,low,high,se,n"
    return analysis(f"public_cost,new,each,500\n{rows}", DRAWS_FILE, groups=GROUPS, header=header) | columns(draws)


def from_python(rows=f"a,,,1\nb,,,1\n{SUM}", groups=None, **joint):
    settings = {"model": "formulas", "policies": ["old", "new"]} | ({"groups": groups} if groups else {})
    return analysis(f"public_cost,new,{'each' if groups else ''},500\n{rows}") | {
        "command": partial(equicea.Analysis, priors=PRIORS, joint=[joint], **settings)
    }


def r_file(values, labels):
    return joint_draws(lambda path: save_r_array(path, values, labels), "m.rds")


def in_groups(dataset):
    return from_python(GAINS, ["poor", "rich"], draws=dataset)


@each_of(
    case(
        "name the columns by their labels",
        by_group({"gain[1]": A, "gain[2]": B + 2}),
        columns(BY_GROUP),
        meant=IN_EACH_GROUP,
    ),
    case(
        "give the array coordinates",
        in_groups(UNLABELLED),
        in_groups(UNLABELLED.assign_coords(group=["poor", "rich"])),
        meant=IN_EACH_GROUP,
    ),
    case(
        "Name each column like its row",
        by_group({"gain[poor]": A, "gain[wealthy]": B + 2}),
        columns(BY_GROUP),
        meant=IN_EACH_GROUP,
    ),
    case(
        "add the row, or remove the column",
        by_group(BY_GROUP, GAINS.replace("gain,,rich,3", "gain,,,3")),
        add_rows("gain,,rich,3"),
        columns({"gain[poor]": A}),
        meant={"health_gain": [1, 3], "sd of gain[poor]": A.std()},
    ),
    case(
        "both name",
        by_group({"gain[new,poor]": A, "gain[poor,new]": B}, "gain,new,poor,1\ngain,,,3\nhealth,new,each,,gain"),
        columns({"gain[new,poor]": A}),
        meant={"sd of gain[new,poor]": A.std()},
    ),
    case(
        "give it that name",
        with_effect("benefit,,,1\nb,,,1\nhealth,new,,,benefit + b", DRAWS_FILE) | columns({"benefitt": A, "b": B}),
        columns({"benefit": A, "b": B}),
        columns({"b": B}),
    ),
    case(
        "give the draws a column called",
        by_group({"gain[poor]": A}, GAINS.replace("rich,3", "rich,")),
        columns(BY_GROUP),
        edit("rich,\n", f"rich,{B.mean() + 2}\n"),
        meant={"health_gain": [1, B.mean() + 2]},
    ),
    case(
        "give them a row of their own",
        with_effect("health,new,,2\npopulation,,,1", DRAWS_FILE) | columns({"population": np.log(A)}),
        steps(
            edit("population,,,1", "log_people,,,\npopulation,,,,exp(log_people)"), columns({"log_people": np.log(A)})
        ),
        meant={"health_gain": 2, "sd of log_people": np.log(A).std()},
    ),
    case(
        "Add a column for each",
        by_group({"share[poor]": A / 2}, SHARES),
        columns({"share[poor]": A / 2, "share[rich]": 1 - A / 2}),
        meant={"health_gain": [0.5, 0.5], "sd of share[rich]": A.std() / 2},
    ),
    case("Give a column for each input", joint_draws(POSTERIOR.add_suffix("__")), joint_draws(POSTERIOR)),
    case(
        "Save it as a matrix of draws",
        r_file(np.stack([POSTERIOR[:500], POSTERIOR[500:]], 1), [ROW_NAMES[:500], ["first", "second"], ["a", "b"]]),
        r_file(POSTERIOR.to_numpy(), [ROW_NAMES, ["a", "b"]]),
        meant={"health_gain": 2, "sd of b": B.std()},
    ),
)
def test_columns_of_joint_draws(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


COVARIANCE = np.array([[0.04, 0.01], [0.01, 0.09]])
NAMED_COVARIANCE = pd.DataFrame(COVARIANCE, index=["a", "b"], columns=["a", "b"])
ONLY_A_PRIOR = xr.DataTree.from_dict({"prior": DATASET})


@each_of(
    case(
        "the matrix must name its inputs",
        from_python(covariance=COVARIANCE),
        from_python(covariance="m.csv") | {"m.csv": NAMED_COVARIANCE.to_csv()},
        from_python(covariance=NAMED_COVARIANCE),
        meant={"sd of b": 0.3},
    ),
    case(
        "which names no inputs",
        from_python(draws=POSTERIOR.to_numpy()),
        from_python(draws="m.csv") | columns(POSTERIOR),
        from_python(draws=POSTERIOR),
        from_python(draws={"a": A, "b": B}),
        from_python(draws=DATASET),
        from_python(draws=xr.DataTree.from_dict({"posterior": DATASET})),
    ),
    case("as in data.prior", from_python(draws=ONLY_A_PRIOR), from_python(draws=ONLY_A_PRIOR.prior)),
    case("Give the same number", from_python(draws={"a": A, "b": B[1:]}), from_python(draws={"a": A, "b": B})),
    case("not an array of numbers", from_python(draws={"a": A, "b": "b.csv"}), from_python(draws={"a": A, "b": B})),
)
def test_joint_draws_from_python(remedy, tmp_path):
    follow(remedy, tmp_path, {"health_gain": 2, "sd of b": B.std()})


@pytest.mark.slow
def test_an_mcmc_is_taken_once_it_has_run(tmp_path):
    def model():
        numpyro.sample("b", numpyro.distributions.Normal(1, 0.1))

    mcmc = numpyro.infer.MCMC(numpyro.infer.NUTS(model), num_warmup=100, num_samples=1000, progress_bar=False)

    def run_it(given, message):
        mcmc.run(jax.random.key(0))
        return given

    (test,) = case("Call its run method first", from_python(draws=mcmc), run_it)
    follow(*test.values, tmp_path, MEANT)
