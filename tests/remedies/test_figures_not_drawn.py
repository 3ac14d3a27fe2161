"""The remedies offered where a figure cannot be drawn."""

import pytest
from following import (
    DECISION,
    GROUPS,
    PEOPLE,
    TOML,
    analysis,
    append,
    case,
    copy,
    each_of,
    edit,
    follow,
    grouped,
    plain,
)
from matplotlib.figure import Figure
from remedies.test_decisions import DOSE, levers, package
from remedies.test_results_left_out import AVERSE, IN_BOTH_GROUPS

import equicea

EQUITY = grouped(PEOPLE, AVERSE)
LEVER = '[choose]\nlevers = { "dose[new]" = [0, 2] }'
THREE_INPUTS = analysis(
    """gain,,,2,,gamma,,,0.5
price,,,500,,gamma,,,100
fee,,,10,,gamma,,,1
health,new,,,gain
public_cost,new,,,price + fee""",
    DECISION,
)
MANY_INTERVENTIONS = "\n".join(f"health,care{at},,{at}\npublic_cost,care{at},,100" for at in range(1, 13))


def plot(figure, **options):
    """A command that draws one figure. It is also a step."""

    def draw():
        loaded = equicea.load(TOML)
        results = loaded.run(64)
        axes = getattr(results.plot, figure)(Figure().subplots(), **options)
        assert axes.has_data()
        assert not results.warnings
        return loaded

    return {"command": draw}


@pytest.mark.slow
@each_of(
    case("Add one, with a threshold", plain() | plot("acceptability"), append(TOML, DECISION)),
    case("and an aversion under [decision]", grouped(toml=DECISION) | plot("ede_gain"), EQUITY, meant=IN_BOTH_GROUPS),
    case("Add one, with levers", analysis(DOSE, DECISION) | plot("levers"), append(TOML, LEVER)),
    case("List them under [choose.levers]", package("") | plot("levers"), levers('"dose[new]" = [0, 2]')),
    case("Add [choose] with one", plain(toml=DECISION) | plot("league"), append(TOML, '[choose]\npackage = "whole"')),
    case(
        "Add a [groupings.NAME] table",
        analysis("health,new,each,2\npublic_cost,new,each,500", groups=GROUPS.replace("]", ', "richest"]'))
        | plot("grouping"),
        append(TOML, '[groupings.wealth]\nless = ["poor"]\nmore = ["rich", "richest"]'),
        meant={"health_gain": [2, 2, 2]},
    ),
    case(
        "Name some in policies",
        package("", MANY_INTERVENTIONS) | plot("outcomes"),
        plot("outcomes", policies=["nets", "drugs"]),
        meant={"value of health[drugs]": 2},
    ),
    case("no policy is chosen", plain() | plot("outcomes", policies=[]), plot("outcomes", policies=["new"])),
    case(
        "it has no policy",
        plain() | plot("outcomes", policies=["neww"]),
        copy(r'Did you mean "([^"]+)"', lambda name: lambda given, _: given | plot("outcomes", policies=[name])),
    ),
    case("no input is chosen", THREE_INPUTS | plot("priors", inputs=[]), plot("priors", inputs=["gain"])),
    case("it needs an input with a distribution", plain() | plot("priors"), edit(",500", ",500,,gamma,,,50")),
    case("a whole number of 1 or more", THREE_INPUTS | plot("tornado", top=0), plot("tornado", top=1)),
    case(
        "must be two names",
        THREE_INPUTS | plot("two_way", inputs="gain"),
        copy(r"\('(\w+)', '(\w+)'\)", lambda pair: lambda given, _: given | plot("two_way", inputs=pair)),
    ),
    case(
        "were not varied together",
        append(TOML, '[sensitivity]\ntwo_way = [["gain", "price"], ["gain", "fee"]]')(THREE_INPUTS, "")
        | plot("two_way", inputs=["price", "fee"]),
        edit('"fee"]]', '"fee"], ["price", "fee"]]'),
    ),
    case(
        "no threshold is chosen",
        EQUITY | plot("ede_gain", thresholds=[]),
        plot("ede_gain", thresholds=[1000]),
        meant=IN_BOTH_GROUPS,
    ),
    case(
        "must be a number",
        EQUITY | plot("ede_gain", thresholds=["1000"]),
        plot("ede_gain", thresholds=[1000]),
        meant=IN_BOTH_GROUPS,
    ),
    case(
        "is not in the results",
        EQUITY | plot("ede_gain", thresholds=[1001]),
        copy(
            r"the nearest is ([\d,]+)",
            lambda text: lambda given, _: given | plot("ede_gain", thresholds=[float(text.replace(",", ""))]),
        ),
        append(TOML, "thresholds = [1001]"),
        meant=IN_BOTH_GROUPS,
    ),
)
def test_figures(remedy, tmp_path):
    follow(remedy, tmp_path, {"health_gain": 2})
