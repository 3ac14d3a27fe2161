"""The remedies offered about a prior's family, its correlations, and the evidence that updates it."""

import numpy as np
import numpyro.distributions as dist
import pandas as pd
from following import (
    MEANT,
    PRIORS,
    TOML,
    analysis,
    append,
    case,
    delete,
    each_of,
    edit,
    follow,
    paste,
    steps,
    with_effect,
)
from remedies.test_cohort import cohort
from remedies.test_joint_inputs import MATRIX, POSTERIOR, covariance, joint_draws
from remedies.test_parameters import WITH_N, effect, prior

import equicea

CONFIRM = r"write (truncated normal\(.*?\))"


def shares(poor="0.4,,dirichlet,,,,20", rich="0.6,,dirichlet,,,,20", toml=""):
    rows = f"share,,poor,{poor}\nshare,,rich,{rich}\naa,,,1,,normal,,,1\nbb,,,1,,normal,,,1"
    return analysis(f"{rows}\nhealth,new,,,share * aa * bb", toml, header=WITH_N, groups='["poor", "rich"]')


SHARES = {"health_gain": [0.4, 0.6]}


@each_of(
    case(
        "cannot be a name", with_effect("1st_gain,,,2\nhealth,new,,2"), with_effect("gain_1,,,2\nhealth,new,,,gain_1")
    ),
    case("labels go in the policy", with_effect("1. health (new),,,2"), edit("1. health (new),,", "health,new,")),
    case("this gamma has a shape of", prior(2, "gamma", se=200), prior(2, "gamma", se=0.2), meant=effect(2, 0.2)),
    case("this beta has a shape of", prior(0.5, "beta", se=0.499), edit("0.499", "0.05"), meant=effect(0.5, 0.05)),
    case("Give low, then high", prior(2, "uniform(3, 1)"), prior(2, "uniform(1, 3)")),
    case(
        "some of the normal between them",
        prior("", "truncated normal(mu=2, sigma=0.01, low=10, high=30)"),
        edit("low=10, high=30", "low=1, high=3"),
    ),
    case(
        "look like a 95% interval",
        prior(2, "truncated normal", 0.04, 3.96, 1),
        steps(paste(CONFIRM, "truncated normal"), edit("0.04,3.96,1", ",,")),
        paste(CONFIRM, "truncated normal"),
    ),
    case(
        "before truncation",
        prior(2, "truncated normal", low=0, se=2),
        paste(CONFIRM, "truncated normal"),
        steps(paste(CONFIRM, "truncated normal"), edit('",0,,2', '",,,')),
    ),
    case(
        "To keep the mean",
        prior(0.2, "truncated normal", low=0, se=0.2),
        prior(0.2, "beta", se=0.2),
        prior(0.2, "gamma", se=0.2),
        meant=effect(0.2, 0.2),
    ),
    case(
        "Give counts of 0 or more",
        shares(",,dirichlet(events=-40)", ",,dirichlet(events=60)"),
        edit("-40", "40"),
        meant=SHARES,
    ),
    case(
        "people or cases behind the shares",
        shares("0.4,,dirichlet,,,,0.00001", "0.6,,dirichlet,,,,0.00001"),
        edit("0.00001", "20"),
        meant=SHARES,
    ),
)
def test_families(remedy, tmp_path):
    follow(remedy, tmp_path, effect(2))


def correlation(first, second):
    return f'[[correlation]]\nbetween = ["{first}", "{second}"]\nrank = 0.5'


def with_lines(given, toml):
    return append(TOML, toml)(given, "")


OUTSIDE_THE_DRAWS = steps(edit("b,,,1", "b,,,1,,normal,,,1"), append(TOML, correlation("a", "b")))(
    joint_draws(POSTERIOR[["a"]]), ""
)


@each_of(
    case("has their covariance", with_lines(covariance(MATRIX), correlation("a", "b")), delete(correlation("a", "b"))),
    case(
        "is a dirichlet share",
        shares(toml=correlation("share[poor]", "aa")),
        delete(correlation("share[poor]", "aa")),
        edit('"share[poor]"', '"bb"'),
        meant=SHARES,
    ),
    case("takes whole rows", OUTSIDE_THE_DRAWS, delete(correlation("a", "b"))),
    case("takes whole rows", OUTSIDE_THE_DRAWS, joint_draws(POSTERIOR)),
)
def test_correlations(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


def evidence(of, data='likelihood = "normal"\nestimate = 1\nse = 0.5'):
    return f'[[evidence]]\nof = "{of}"\n{data}\n'


def counts(likelihood, size):
    events = {"share[poor]": 40, "share[rich]": 60}
    return "".join(evidence(of, f'likelihood = "{likelihood}"\nevents = {n}\n{size} = 100') for of, n in events.items())


RISING = cohort("state_public_cost,new,well,,,price * cycle\nprice,,,,1,,gamma,0.5", evidence("rising"))
ON_DRAWS = with_lines(joint_draws(POSTERIOR), evidence("a"))
NO_EVENTS_POSSIBLE = with_effect(
    "gain,,,2,,gamma,,,0.5\nhealth,new,,,gain",
    "draws = 16\n" + evidence("max(gain - 100, 0)", 'likelihood = "poisson"\nevents = 20\nexposure = 10'),
)


@each_of(
    case(
        "varies with cycle",
        edit("price * cycle", "rising\nrising,,,,,price * cycle")(RISING, ""),
        edit('"rising"', '"price"'),
        meant={"settings.evidence.0.estimate": 1},
    ),
    case(
        "give their covariance matrix instead",
        ON_DRAWS,
        with_lines(covariance(MATRIX), evidence("a")),
        meant={"sd of a": 0.2},
    ),
    case("Add the data to the model that made", ON_DRAWS, delete(evidence("a"))),
    case(
        "are shares of one total",
        shares(toml=counts("binomial", "trials")),
        steps(
            paste(r'likelihood = "\w+"', 'likelihood = "binomial"'),
            paste(r"exposure = \d+", "trials = 100"),
        ),
        meant={"settings.evidence.0.exposure": 100},
    ),
    case(
        "the data are impossible",
        NO_EVENTS_POSSIBLE | {"command": "run"},
        edit("max(gain - 100, 0)", "gain"),
        meant={"value of public_cost[new]": 500},
        slow=True,
    ),
)
def test_evidence(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


def in_python(gain=None, **settings):
    """The effect is the input `gain`, whose prior is a function that makes a NumPyro distribution."""

    def load():
        loaded = equicea.Analysis(priors=PRIORS, model="formulas", policies=["old", "new"], **settings)
        return loaded.vary({"gain": gain()}) if gain else loaded

    group = "each" if "groups" in settings else ""
    return analysis(f"gain,,,2\nhealth,new,{group},,gain\npublic_cost,new,{group},500") | {"command": load}


class HalfADensity(dist.Distribution):
    """A user's own distribution, whose density lacks its constant."""

    support = dist.constraints.real

    def sample(self, key, sample_shape=()):
        return dist.Normal(2, 0.1).sample(key, sample_shape)

    def log_prob(self, value):
        return dist.Normal(2, 0.1).log_prob(value) + np.log(0.5)


SAMPLES = {"gain": np.linspace(1, 3, 1000)}
A_NORMAL = in_python(lambda: dist.Normal(2, 0.1))
ON_GAIN = [{"of": "gain", "likelihood": "normal", "estimate": 2, "se": 1}]


@each_of(
    case(
        "Give a scalar distribution",
        in_python(lambda: dist.Normal(np.full(2, 2.0), 1)),
        A_NORMAL,
        in_python(joint=[{"draws": SAMPLES}]),
    ),
    case(
        "a list with one for each group",
        in_python(lambda: dist.Normal(np.array([2.0, 3.0]), 1), groups=["poor", "rich"]),
        in_python(lambda: [dist.Normal(2, 1), dist.Normal(3, 1)], groups=["poor", "rich"]),
        meant={"health_gain": [2, 3]},
    ),
    case("lighter tails", in_python(lambda: dist.Cauchy(2, 0.1)), A_NORMAL),
    case("its scale is out of range", in_python(lambda: dist.Normal(2, -0.1, validate_args=False)), A_NORMAL),
    case(
        "Give a proper distribution", in_python(lambda: dist.ImproperUniform(dist.constraints.real, (), ())), A_NORMAL
    ),
    case("Use a continuous distribution", in_python(lambda: dist.DiscreteUniform(0, 10**9)), A_NORMAL),
    case("its density adds up to", in_python(HalfADensity), A_NORMAL, in_python(joint=[{"draws": SAMPLES}])),
    case(
        "has a discrete prior",
        edit("gain,,,2", "gain,,,2,,gamma,,,1")(in_python(lambda: dist.Poisson(2.0), evidence=ON_GAIN), ""),
        {"command": in_python(lambda: dist.Gamma(4, 2), evidence=ON_GAIN)["command"]},
        meant={"sd of gain": 1},
        other_warning="is applied after the change",
    ),
)
def test_numpyro_priors(remedy, tmp_path):
    follow(remedy, tmp_path, effect(2))


RISKS = pd.DataFrame({"risk": np.linspace(0.2, 0.8, 1000)})
RAISED = with_effect("risk,,,0.5\nhealth,new,,,risk", '[[joint]]\ndraws = "m.csv"\n[scenarios.s]\nrisk = 0.8')


@each_of(
    case(
        "a prior of its own",
        RAISED | {"m.csv": RISKS},
        steps(
            edit("risk = 0.8", 'priors = "s.csv"'), {"s.csv": "parameter,value,distribution,se\nrisk,0.8,beta,0.05\n"}
        ),
    ),
)
def test_moved_draws(remedy, tmp_path):
    follow(remedy, tmp_path, {"s/health_gain": 0.8, "s/sd of risk": 0.05})
