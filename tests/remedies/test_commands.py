"""The remedies offered by the commands about their folders, and by the functions of an `Analysis`."""

import re

import jax
import jax.numpy as jnp
import pytest
from support import command, small_analysis

from equicea._core.errors import InputError

ROWS = "health,new,each,,2\npublic_cost,new,each,,500"
PEOPLE = "\npopulation,,each,,1000\nbaseline_health,,poor,,55\nbaseline_health,,rich,,65"


def test_init_with_the_suggested_example_and_another_folder(tmp_path):
    suggested = re.search(r'mean "(.*)"', command("init", "tobaco-tax", tmp_path / "a").err)[1]
    assert command("init", suggested, tmp_path / "a").status == 0
    assert "another folder" in command("init", suggested, tmp_path / "a").err
    assert command("init", suggested, tmp_path / "b").status == 0
    assert (tmp_path / "b" / "analysis.toml").is_file()


def test_evaluate_with_the_suggested_name():
    analysis = small_analysis(ROWS)
    with pytest.raises(InputError, match="not among the values") as refusal:
        analysis.evaluate({"helth[new]": 3.0})
    suggested = re.search(r'mean "(.*)"', str(refusal.value))[1]
    assert analysis.evaluate({suggested: 3.0})["health_gain"][1].tolist() == [3, 3]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "rows", "asked", "more_rows", "remedied"),
    [
        ("Give a threshold", ROWS, {}, "", {"threshold": 1000}),
        ("above 0", ROWS, {"threshold": 0}, "", {"threshold": 1000}),
        ("0 will do", "health,new,each,,2", {"threshold": 1000}, "\npublic_cost,new,each,,500", {}),
        ("an aversion needs", ROWS, {"threshold": 1000, "aversion": 5}, PEOPLE, {}),
    ],
)
def test_thresholds(words, rows, asked, more_rows, remedied):
    with pytest.raises(InputError, match=words):
        small_analysis(rows).thresholds(**asked)
    assert small_analysis(rows + more_rows).thresholds(**asked | remedied)["icer"] == pytest.approx(250)


@pytest.mark.slow
def test_several_thresholds_by_vmap():
    analysis, several = small_analysis(ROWS), jnp.array([500.0, 1000.0])
    with pytest.raises(InputError, match="vmap"):
        analysis.thresholds(threshold=several)
    icers = jax.vmap(lambda threshold: analysis.thresholds(threshold=threshold)["icer"])(several)
    assert icers.tolist() == pytest.approx([250, 250])
