"""The remedies offered about incomes, and about other inputs that do not suit their model."""

from following import TOML, add_rows, append, case, each_of, edit, follow, paste
from remedies.test_models import BURDEN, FILES, LOADS, VACCINE, draws, own, paying, prevention, worth

import equicea

MEANS = '[incomes]\ndistribution = "means"'
ONE_MEAN = "population,,each,100\nincome_mean,,,1000\npoverty_line,,,400"
OWN_MEANS = ONE_MEAN.replace("income_mean,,,1000", "income_mean,,poor,800\nincome_mean,,rich,1200")


@each_of(
    case(
        "poverty_rate cannot set the line",
        paying(toml=MEANS, incomes=OWN_MEANS.replace("poverty_line,,,400", "poverty_rate,,,0.2")),
        edit("poverty_rate,,,0.2", "poverty_line,,,400"),
    ),
    case(
        "has this one income",
        paying(toml=MEANS, incomes=ONE_MEAN),
        edit(ONE_MEAN, OWN_MEANS),
        paste(r'set (grouping = "\w+")', "model =", "{}\nmodel ="),
    ),
    case("to have its mean income", paying(incomes=OWN_MEANS), append(TOML, MEANS)),
    case(
        "write 1 / the value of health",
        worth("private_cost_averted = 1000"),
        edit("averted = 1000", 'averted = "1 / 1000"'),
    ),
    case("Make the worth positive", worth("poverty_averted = -1"), edit("= -1", "= 1")),
    case(
        "Put a minus sign",
        worth("visits = 1", toml='[outcomes.visits]\nformula = "population"\nbetter = "less"'),
        edit("visits = 1", "visits = -1"),
    ),
)
def test_incomes_and_equivalents(remedy, tmp_path):
    follow(remedy, tmp_path, LOADS)


@each_of(
    case(
        "nobody is vaccinated",
        prevention(
            given=f"{BURDEN}\n{VACCINE}".replace("vaccine_coverage,new,,0.5", "").replace("ness,,", "ness,new,")
        ),
        add_rows("vaccine_coverage,new,,0.5"),
    ),
)
def test_vaccine_without_coverage(remedy, tmp_path):
    follow(remedy, tmp_path, {"deaths_averted": 10 * 0.5 * 0.8})


@each_of(
    case(
        "Rename one of them",
        draws(toml=f'{FILES}\nparameters = "p.csv"', rows="population,,each,,size\nsize,,,9,,gamma,,,1")
        | {"p.csv": "size\n1.5\n2.5\n"},
        {"p.csv": "severity\n1.5\n2.5\n"},
        edit("size\nsize,", "people\npeople,"),
    ),
)
def test_draws_of_parameters(remedy, tmp_path):
    follow(remedy, tmp_path, {"health_gain": [2, 2]})


STORED_OUTSIDE = """halves = []

    def step(carry, _):
        halves.append(carry / 2)
        return carry, None

    jax.lax.scan(step, gain, length=2)
    return {'health': 2 * halves[0]}"""
RETURNED = """_, halves = jax.lax.scan(lambda carry, _: (carry, carry / 2), gain, length=2)
    return {'health': halves.sum(0)}"""


def in_python(function):
    return own("return {'health': gain}") | {
        "command": lambda: equicea.Analysis(
            priors="priors.csv", model=function, policies=["old", "new"], groups=["poor", "rich"]
        )
    }


def levels(gain):
    return {"health": gain}


@each_of(
    case("the step's second result", own(STORED_OUTSIDE), own(RETURNED)),
    case("Write it as a function", in_python(dict), in_python(levels)),
)
def test_own_function(remedy, tmp_path):
    follow(remedy._replace(other_warning="Running the Python code"), tmp_path, {"health_gain": [2, 2]})


DIVIDES = own("return {'health': gain + jnp.log(dose) - jnp.log(dose)}", "gain, dose", "draws = 16")


@each_of(
    case(
        "narrow the priors that allow it",
        add_rows("dose,,,1,,normal,,,5")(DIVIDES, "") | {"command": "run"},
        edit("normal,,,5", "normal,,,0.1"),
        slow=True,
    ),
)
def test_model_that_gives_no_number(remedy, tmp_path):
    follow(remedy._replace(other_warning="Running the Python code"), tmp_path, {"value of dose": 1})
