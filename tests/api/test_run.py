"""`equicea run`, and results saved and opened again."""

import pandas as pd
import pytest
import xarray as xr
from support import ROOT, command, one

import equicea
from equicea.files import saved
from equicea.files.write.output_folder import replacing

FIGURES = ["base", "mean", "low", "high", "mcse"]
ROTAVIRUS = ROOT / "analyses" / "rotavirus-dcea.toml"
QUICK = ("--draws", 100, "--no-report")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / "out"
    changes = ("--set", "doses=3", "--set", "opportunity_share=[0.2, 0.2, 0.2, 0.2, 20%]")
    ran = command("run", ROTAVIRUS, "--out", folder, "--scenario", "gavi-price", "--seed", 4, *changes, *QUICK)
    assert ran.status == 0, ran.err
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_command_gives_what_python_gives(folder):
    changes = {"doses": 3, "opportunity_share": [0.2] * 5}
    results = equicea.load(ROTAVIRUS).vary(changes, scenario="gavi-price").run(draws=100, seed=4)
    written = pd.read_csv(folder / "tables" / "outcomes.csv", converters=dict.fromkeys(FIGURES, float))
    pd.testing.assert_frame_equal(written, results.outcomes, check_exact=True)
    cost = one(written, policy="standard", group="Q1", outcome="public_cost").base
    assert cost == pytest.approx(677419 * 0.463 * 3 * (0.2 + 0.5))
    opened = equicea.open_results(folder)
    assert list(opened.tables) == list(results.tables)
    for name, table in results.tables.items():
        pd.testing.assert_frame_equal(
            opened.tables[name].drop(columns="source", errors="ignore"),
            table.drop(columns="source", errors="ignore"),
            check_exact=True,
        )
    xr.testing.assert_equal(opened.draws, results.draws)
    assert not (folder / "report.html").exists()


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["--scenario", "gavi"], "gavi-price"),
        (["--set", "dose=3"], 'Did you mean "doses"?'),
        (["--set", "doses"], "NAME=VALUE"),
        (["--set", "coverage_floor=56"], "56%"),
        (["--set", "vaccine_coverage=0.5"], "Name the policy"),
        (["--draws", "0"], "draws"),
        (["--draws", "9000000"], "Use at most"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_earlier_results(folder, arguments, told):
    before = contents(folder)
    ran = command("run", ROTAVIRUS, "--out", folder, *arguments)
    assert ran.status == 2 and told in ran.err, ran.err
    assert contents(folder) == before


@pytest.mark.parametrize("stop", [KeyboardInterrupt(), OSError("No space left on device")])
def test_a_run_stopped_while_writing_leaves_earlier_results(folder, monkeypatch, stop):
    def write_half(record, path):
        path.write_bytes(b"half")
        raise stop

    before = contents(folder)
    monkeypatch.setattr(saved, "write_record", write_half)
    ran = command("run", ROTAVIRUS, "--out", folder, "--scenario", "gavi-price", *QUICK)
    assert ran.status in (1, 2) and ran.err
    assert contents(folder) == before


def test_a_run_that_removes_an_earlier_report_says_so(tmp_path):
    with replacing(tmp_path) as staging:
        (staging / "report.html").write_text("earlier", encoding="utf-8")
    arguments = "run", ROTAVIRUS, "--out", tmp_path, "--scenario", "gavi-price", *QUICK
    assert "report is removed" in command(*arguments).out and not (tmp_path / "report.html").exists()
    assert "report is removed" not in command(*arguments).out


def test_results_that_cannot_be_opened_say_why(tmp_path):
    with pytest.raises(equicea.InputError, match="no saved results"):
        equicea.open_results(tmp_path)
    (tmp_path / "results.nc").write_text("not NetCDF", encoding="utf-8")
    with pytest.raises(equicea.InputError, match="damaged"):
        equicea.open_results(tmp_path)
    xr.Dataset(attrs={"equicea_format": 99}).to_netcdf(tmp_path / "later.nc", engine="h5netcdf")
    with pytest.raises(equicea.InputError, match="Upgrade"):
        equicea.open_results(tmp_path / "later.nc")


def test_two_copies_from_init_do_not_share_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("first", "second"):
        command("init", "aggregate-dcea", name)
        assert command("run", f"{name}/analysis.toml", "--draws", 20, "--no-report").status == 0
    assert {path.parent.name for path in tmp_path.glob("results/*/results.nc")} == {"first", "second"}
