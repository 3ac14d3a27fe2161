"""What differs on Windows and macOS, or under another locale. Those systems are imitated by mocks."""

import errno
import os
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest
import typer.core
from matplotlib import font_manager
from support import ROOT, command, small_analysis

import equicea
from equicea import cli
from equicea._core.errors import InputError, readable
from equicea.files.write.output_folder import check_writable
from equicea.report.figures import lettering, render_first

ANALYSIS = ROOT / "tests" / "faults" / "groups-out-of-order"
DRAWS = "cost_old,cost_new,qaly_old,qaly_new\n" + "".join(
    f"{100 + i * i % 7},{300 + i * i % 11},{1 + i * i % 5 / 10},{2 + i * i % 13 / 10}\n" for i in range(30)
)


def test_windows_leaves_a_pattern_of_columns_alone_and_expands_a_home_folder(tmp_path, monkeypatch):
    (tmp_path / "draws.csv").write_text(DRAWS, encoding="utf-8")
    (tmp_path / "cost_notes.txt").touch()
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    typed = "equicea psa draws.csv --cost-columns cost_* --effect-columns qaly_* --threshold 9 --no-report --out ~/out"
    monkeypatch.setattr(sys, "argv", typed.split())
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(cli, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    monkeypatch.setattr(cli, "_tune_process", lambda: None)
    with pytest.raises(SystemExit) as stop:
        cli.main()
    assert stop.value.code == 0
    assert len(equicea.open_results(tmp_path / "out").frontier) == 2


def test_a_folder_that_windows_denies_is_tried_once(tmp_path, monkeypatch):
    """There, `tempfile` takes a denial for a name in use, and tries two thousand million others."""
    tried = []

    def denied(path, *arguments):
        tried.append(path)
        assert len(tried) == 1
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(os, "mkdir", denied)
    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    with pytest.raises(InputError, match="read-only"):
        check_writable(tmp_path)


@pytest.mark.parametrize(
    "name", ["report.html", "results.xlsx", "report.docx", "figures", "tables", "tables/outcomes.csv"]
)
def test_a_file_in_the_way_is_refused_before_any_draw(tmp_path, monkeypatch, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine", encoding="utf-8")
    monkeypatch.delattr(equicea.Analysis, "run")
    ran = command("run", ANALYSIS / "analysis.toml", "--word", "--out", tmp_path)
    assert ran.status == 2 and f"{Path(name).name}: equicea did not write this" in ran.err


def test_a_file_that_the_run_leaves_alone_or_repeats_is_not_in_the_way(tmp_path):
    arguments = "run", ANALYSIS / "analysis.toml", "--no-report", "--out", tmp_path
    (tmp_path / "report.html").write_text("mine", encoding="utf-8")
    assert command(*arguments).status == 0
    for name in ("results.nc", ".equicea-files.json"):  # as when only the tables are kept under version control
        (tmp_path / name).unlink()
    assert command(*arguments).status == 0


@pytest.mark.parametrize("name", [".LastResort", "Last Resort High-Efficiency", "LastResort"])
def test_a_font_of_boxes_is_not_taken_to_have_the_letters(monkeypatch, caplog, name):
    boxes = font_manager.FontEntry(fname="boxes", name=name, style="normal", weight=400)
    bundled = [font for font in font_manager.fontManager.ttflist if font.name == lettering.BUNDLED_FONT]
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*bundled, boxes])
    monkeypatch.setattr(lettering, "_letters_in", lambda file, letters: letters if file == "boxes" else set())
    assert lettering._covering.__wrapped__((lettering.BUNDLED_FONT,), frozenset("አማ")) == (lettering.BUNDLED_FONT,)
    assert "No installed font has the letters" in caplog.text


def test_a_control_character_in_a_label_leaves_a_figure_valid():
    outcomes = {"visits": {"formula": "health", "label": "Clinic\x0bvisits\x01"}}
    results = small_analysis("health,new,each,,5", groups=["po\x02or", "rich"], outcomes=outcomes).run(2)
    figure = ElementTree.fromstring(render_first(results._record, ["outcomes_visits"]).svg)
    assert "Clinic visits" in "".join(figure.itertext())


@pytest.mark.parametrize(
    ("name", "shown"), [("caf\udce9", "caf�"), ("caf\udcc3\udca9", "café"), ("a\ud800", "a?"), ("café", "café")]
)
def test_an_undecoded_name_is_made_readable(name, shown):
    assert readable(name) == shown


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not allow the name")
def test_a_file_name_that_the_locale_cannot_decode(tmp_path, monkeypatch):
    folder = tmp_path / os.fsdecode(b"caf\xe9")
    folder.mkdir()
    path = folder / f"{folder.name}.toml"
    path.write_bytes((ANALYSIS / "analysis.toml").read_bytes())
    (folder / "priors.csv").write_bytes((ANALYSIS / "priors.csv").read_bytes())
    # The figures name no file, and take most of the time.
    monkeypatch.setattr("equicea.report.figures.rendering.figures_of", lambda record: {})
    assert command("run", path, "--out", folder / "out").status == 0
    assert "caf�.toml" in (folder / "out" / "report.html").read_text(encoding="utf-8")


def test_a_name_that_the_locale_cannot_spell_is_refused_until_it_is_renamed(tmp_path, monkeypatch):
    status = Path.stat
    monkeypatch.setattr(Path, "stat", lambda path, **options: (path.name.encode("ascii"), status(path, **options))[1])
    for name, outcome in (("données.csv", 2), ("donnees.csv", 0)):
        text = (ANALYSIS / "analysis.toml").read_text(encoding="utf-8").replace("priors.csv", name)
        (tmp_path / "analysis.toml").write_text(text, encoding="utf-8")
        (tmp_path / name).write_bytes((ANALYSIS / "priors.csv").read_bytes())
        ran = command("check", tmp_path / "analysis.toml")
        assert ran.status == outcome
        assert ("Rename the file in plain letters" in ran.err) == bool(outcome)
