"""The remedies offered about the analysis file's syntax and keys, and about files that cannot be opened."""

import io
import zipfile

from following import (
    DECISION,
    MEANT,
    PRIORS,
    TOML,
    append,
    case,
    delete,
    each_of,
    edit,
    follow,
    paste,
    plain,
    steps,
    take_suggestion,
    with_effect,
)

GOOD = plain()
AT_1000 = {"settings.decision.threshold": 1000}
SHEET = [["parameter", "policy", "value"], ["health", "new", 2], ["public_cost", "new", 500]]
IN_A_WORKBOOK = plain(priors='"p.xlsx"') | {"p.xlsx": {"priors": SHEET}}
ACCENTED = plain(policies='["old", "névé"]') | {PRIORS: GOOD[PRIORS].replace("new", "névé")}
CZECH = plain(policies='["old", "léčba"]') | {PRIORS: GOOD[PRIORS].replace("new", "léčba")}


def threshold(typed):
    return plain(toml=f"[decision]\nthreshold = {typed}")


def archive():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as file:
        file.writestr(PRIORS, GOOD[PRIORS])
    return packed.getvalue()


@each_of(
    case(
        "Put a space after each comma",
        plain(toml=f"{DECISION}\nthresholds = [1,500, 2,000]"),
        edit("1,500, 2,000", "1500, 2000"),
    ),
    case("Write a number plainly", threshold("1,000"), edit("1,000", "1000"), meant=AT_1000),
    case("Write a number plainly", threshold("$1000"), delete("$"), meant=AT_1000),
    case("Simplify it", threshold("[" * 2000 + "]" * 2000), threshold("1000"), meant=AT_1000),
    case("this is a workbook", IN_A_WORKBOOK | {"command": "check p.xlsx"}, edit("check p.xlsx", f"check {TOML}")),
    case("this is a table", GOOD | {"command": f"check {PRIORS}"}, edit(f"check {PRIORS}", f"check {TOML}")),
    case("save it as UTF-8", ACCENTED | {TOML: ACCENTED[TOML].encode("cp1252")}, ACCENTED),
    case("not a text file", GOOD | {TOML: b"\x89PNG\r\n\0\0\0\rIHDR\0\0\1"}, GOOD),
    case("rich text", GOOD | {TOML: r"{\rtf1 model}"}, GOOD),
    case("Close the last bracket", plain(toml=f"{DECISION}\nthresholds = [500"), append(TOML, "]")),
    case("curly quotes", plain(title="“A”"), edit("“A”", '"A"')),
    case("Keep one", plain(toml=f"{DECISION}\nthreshold = 5"), delete("threshold = 5"), meant=AT_1000),
    case("backslash", plain(title=r'"A\B"'), edit(r'"A\B"', r"'A\B'"), edit("\\", "/")),
    case(
        "Put a name with a label",
        plain(toml="[scenarios.low]\nhealth[new] = 1"),
        edit("health[new]", '"health[new]"'),
        meant={"low/health_gain": 1},
    ),
    case("in lower case", plain(illustration="True"), edit("True", "true"), meant={"settings.illustration": True}),
    case(
        "formulas in double quotes",
        plain(toml=f"{DECISION}\nindex = kolm"),
        paste(r"as in (index.*)\.", "index = kolm"),
    ),
    case("Put a comma between", plain(policies='["old" "new"]'), edit('" "', '", "')),
    case("Close the quotation mark", plain(title='"A'), edit('"A', '"A"')),
    case(
        "needs quotes",
        plain(toml="[scenarios.low price]\n'public_cost[new]' = 9"),
        paste(r"quotes: (.*)\.", "[scenarios.low price]"),
        meant={"low price/public_cost": 9},
    ),
    case("Start a comment with #", plain(toml="my notes"), edit("my notes", "# my notes")),
)
def test_syntax(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


@each_of(
    case(
        "Move it above", plain(toml=f"{DECISION}\nseed = 5"), plain(toml=DECISION, seed=5), meant={"settings.seed": 5}
    ),
    case(
        "Move it there", plain(threshold=1000), paste(r"under (\[\w+\])", "threshold", "{}\nthreshold"), meant=AT_1000
    ),
    case("no such key", plain(toml="[decision]\ntreshold = 1000"), take_suggestion("treshold"), meant=AT_1000),
    case(
        "key is missing",
        plain(toml="[decision]"),
        paste(r"Add (\w+ =)", "[decision]", "[decision]\n{} 1000"),
        meant=AT_1000,
    ),
    case("is not a choice", plain(toml=f'{DECISION}\nindex = "gini"'), paste(r'Give ("\w+")', '"gini"')),
    case("Give a name", plain(policies='["", "new"]'), edit('""', '"old"')),
    case("needs at least 2", plain(policies='["new"]'), paste(r"as in (.*)\.", 'policies = ["new"]')),
    case("Add the missing item", plain(toml=f'{DECISION}\ncompare = ["new"]'), edit('["new"]', '["new", "old"]')),
    case("out of range", plain(interval=95), edit("95", "0.95"), meant={"settings.interval": 0.95}),
    case("does not fit here", plain(title=5), paste(r'as in ("\w+")', "= 5", "= {}")),
    case(
        "double brackets",
        with_effect(
            "a,,,1,,normal,,,1\nb,,,1,,normal,,,1\nhealth,new,,,a + b",
            '[correlation]\nbetween = ["a", "b"]\nrank = 0.5',
        ),
        paste(r"brackets: (.*)\.", "[correlation]"),
    ),
)
def test_keys(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)


@each_of(
    case("no such file", plain(priors='"prior.csv"'), take_suggestion("prior.csv")),
    case("Check the path", plain(priors='"data/priors.csv"'), delete("data/")),
    case("this is a folder", plain(priors='"data"') | {"data/p.csv": GOOD[PRIORS]}, edit('"data"', '"data/p.csv"')),
    case("Remove what is not needed", plain("#" * 300), GOOD, lower_limits={"PRIORS_BYTES": 200}),
    case("neither a text table", GOOD | {PRIORS: "<html></html>"}, GOOD, IN_A_WORKBOOK),
    case(
        "is not Unicode",
        CZECH | {PRIORS: CZECH[PRIORS].encode("cp1250")},
        CZECH | {PRIORS: CZECH[PRIORS].encode("utf-8-sig")},
        steps(append(TOML, "[reading]\nKEY"), paste(r"as in (.*)\.", "KEY")),
    ),
    case(
        "is not valid",
        CZECH | {TOML: CZECH[TOML] + '[reading]\nencoding = "ascii"', PRIORS: CZECH[PRIORS].encode("cp1250")},
        {PRIORS: CZECH[PRIORS].encode("utf-8-sig")},
    ),
    case("never closed", with_effect('health,"new,,2'), edit(',"new', ",new")),
    case("is not an .xlsx", IN_A_WORKBOOK | {"p.xlsx": archive()}, IN_A_WORKBOOK, GOOD),
    case("is damaged", IN_A_WORKBOOK | {"p.xlsx": archive()[:40]}, IN_A_WORKBOOK),
    case(
        "has a password",
        IN_A_WORKBOOK | {"p.xlsx": bytes.fromhex("d0cf11e0a1b11ae1") + "EncryptedPackage".encode("utf-16-le")},
        IN_A_WORKBOOK,
    ),
    case("Save the table alone", IN_A_WORKBOOK, GOOD, lower_limits={"UNPACKED_BYTES": 100}),
    case(
        "Clear stray cells",
        IN_A_WORKBOOK | {"p.xlsx": {"priors": [*SHEET, *[[]] * 50, ["stray"]]}},
        IN_A_WORKBOOK,
        GOOD,
        lower_limits={"SHEET_CELLS": 100},
    ),
    case("there is no sheet", IN_A_WORKBOOK | plain(priors='"p.xlsx#priros"'), take_suggestion("priros")),
    case(
        "several sheets have",
        IN_A_WORKBOOK | {"p.xlsx": {"low case": SHEET, "high case": SHEET}},
        paste(r'as in ("[^"]+")', '"p.xlsx"'),
    ),
)
def test_opening_files(remedy, tmp_path):
    follow(remedy, tmp_path, MEANT)
