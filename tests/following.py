"""Follows the remedy that a message offers, as a user would, for the tables of cases in `tests/remedies`.

A case has words of a message, an input that gives the message, and a step for each remedy that the message offers.
After the step, the command must succeed with no warning, and give the numbers that the user meant.

An input is a dict of files by name, with the command line under "command". A step is a dict of files to save over
them, or a function from the input and the message to the remedied input.
"""

import contextlib
import functools
import logging
import re
import shlex
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from support import command

from equicea._core import limits
from equicea._core.errors import InputError
from equicea.api.analysis import load_with
from equicea.cli.run import _change

TOML, PRIORS = "analysis.toml", "priors.csv"
HEADER = "parameter,policy,group,value,formula,distribution,low,high,se"


class Case(NamedTuple):
    words: str
    bad: dict
    step: object
    meant: dict | None
    other_warning: str | None
    lower_limits: dict


def case(words, bad, *steps, meant=None, other_warning=None, lower_limits=None, slow=False):
    """A test for each step.

    `meant` has values by the name of an input, an outcome of the last policy, a setting or a table's column.
    `other_warning` has words of a warning that the remedied input deserves. `lower_limits` makes a small file too big.
    """
    marks = [pytest.mark.slow] if slow else []
    name = re.sub(r"\W+", "-", words, flags=re.ASCII).strip("-")[:50]
    return [
        pytest.param(Case(words, bad, step, meant, other_warning, lower_limits or {}), id=f"{name}-{at}", marks=marks)
        for at, step in enumerate(steps, 1)
    ]


def each_of(*cases):
    return pytest.mark.parametrize("remedy", [test for tests in cases for test in tests])


EFFECT, COST = "health,new,,2", "public_cost,new,,500"
GROUPS = '["poor", "rich"]'
PEOPLE = "population,,each,1000\nbaseline_health,,poor,55\nbaseline_health,,rich,65"
DECISION = "[decision]\nthreshold = 1000"
MEANT = {"health_gain": 2, "public_cost": 500}


def plain(rows="", toml="", **keys):
    """An analysis that gives `MEANT`, with further rows and tables."""
    return analysis(f"{EFFECT}\n{COST}\n{rows}", toml, **keys)


def with_effect(rows, toml="", **keys):
    """An analysis whose `rows` give the effect."""
    return analysis(f"{COST}\n{rows}", toml, **keys)


def grouped(rows="", toml="", **keys):
    """The same in each of two groups."""
    return analysis(f"health,new,each,2\npublic_cost,new,each,500\n{rows}", toml, groups=GROUPS, **keys)


def uncertain(rows="", toml="", **keys):
    """The effect is the uncertain input `gain`."""
    return with_effect(f"health,new,,,gain\ngain,,,2,,gamma,,,0.5\n{rows}", toml, **keys)


def analysis(rows="", toml="", *, header=HEADER, **keys):
    """A small analysis. `keys` replace those at the top of its file, each as TOML, and None leaves one out."""
    keys = {"model": '"formulas"', "priors": f'"{PRIORS}"', "policies": '["old", "new"]'} | keys
    top = "".join(f"{key} = {value}\n" for key, value in keys.items() if value is not None)
    return {TOML: f"{top}{toml}\n", PRIORS: f"{header}\n{rows}\n"}


# Steps


def edit(old, new):
    """Replaces text in whichever files have it, or in the command."""

    def step(given, message):
        edited = {name: text.replace(old, new) for name, text in given.items() if isinstance(text, str) and old in text}
        assert edited, f"no file has {old!r}"
        return given | edited

    return step


def delete(text):
    return edit(text, "")


def append(name, text):
    """Adds lines at the end of a file."""
    return lambda given, message: given | {name: f"{given[name]}{text}\n"}


def add_rows(rows):
    return append(PRIORS, rows)


def add_flags(text):
    return lambda given, message: given | {"command": f"{given['command']} {text}"}


def copy(pattern, step_with, nth=0):
    """Copies what `pattern` finds out of the message, and takes the step that `step_with` makes of it."""

    def step(given, message):
        found = re.findall(pattern, message)
        assert found[nth:], f"{pattern!r} is not in {message!r}"
        return step_with(found[nth])(given, message)

    return step


def paste(pattern, over, template="{}", nth=0):
    """Copies what `pattern` finds out of the message, and pastes it over some text."""
    return copy(pattern, lambda snippet: edit(over, template.replace("{}", snippet)), nth)


def take_suggestion(over):
    return paste(r'Did you mean "([^"]+)"\?', over)


def take_flags(nth=0):
    """Adds to the command the nth run of flags with values that the message offers."""
    flag = r'--[a-z-]+ "[^"]*"'
    return copy(f"{flag}(?: {flag})*", add_flags, nth)


def steps(*in_turn):
    return lambda given, message: functools.reduce(lambda so_far, step: _take(step, so_far, message), in_turn, given)


def _take(step, given, message):
    return step(given, message) if callable(step) else given | step


# Running


class Outcome(NamedTuple):
    errors: list[str]
    warnings: list[str]
    number: object = None  # a function from a name to its value


def follow(remedy, folder, meant=None):
    """Checks that the bad input gives the message, and that the remedy gives the numbers that were meant."""
    with contextlib.ExitStack() as stack:
        for name, limit in remedy.lower_limits.items():
            stack.enter_context(mock.patch.object(limits, name, limit))
        before = _try(remedy.bad, folder / "before")
        said = [*before.errors, *before.warnings]
        messages = [message for message in said if remedy.words in message]
        assert messages, f"the message is not among {said}"
        after = _try(_take(remedy.step, remedy.bad, messages[0]), folder / "after")

    deserved = remedy.other_warning
    left = [*after.errors, *(warning for warning in after.warnings if not (deserved and deserved in warning))]
    assert not left, f"{left} after following: {messages[0]}"
    meant = remedy.meant or meant
    assert meant
    for name, value in meant.items():
        found = np.ravel(after.number(name)).tolist()
        assert found == pytest.approx(np.ravel(value).tolist(), rel=1e-4), f"{name} is {found[:5]}"


def _try(given, folder):
    folder.mkdir()
    for name, content in given.items():
        if name != "command" and content is not None:
            _save(folder / name, content)
    line = given.get("command", "check")
    logged = []
    handler = logging.Handler(logging.WARNING)
    handler.emit = lambda record: logged.append(record.getMessage())
    with contextlib.chdir(folder), mock.patch.object(logging.getLogger("equicea"), "handlers", [handler]):
        try:
            if callable(line):
                outcome = _outcome_of(line())
            elif line.startswith("psa"):
                outcome = _psa(shlex.split(line))
            else:
                outcome = _analyse(*shlex.split(line))
        except InputError as error:
            return Outcome([*map(str, error.problems)], [*map(str, error.warnings)])
    return outcome._replace(warnings=[*outcome.warnings, *logged])


def _save(path, content):
    """Saves text, bytes, a DataFrame as CSV, a dict of sheets as a workbook, or whatever a function writes."""
    path.parent.mkdir(exist_ok=True)
    if callable(content):
        content(path)
    elif isinstance(content, pd.DataFrame):
        content.to_csv(path, index=False)
    elif isinstance(content, dict):
        with xlsxwriter.Workbook(path) as book:
            for name, rows in content.items():
                _fill(book.add_worksheet(name), rows)
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())


def _fill(sheet, rows):
    if isinstance(rows, pd.DataFrame):
        rows = [list(rows), *rows.to_numpy().tolist()]
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            if isinstance(cell, tuple):  # a formula and its saved result
                sheet.write_formula(row, column, cell[0], value=cell[1])
            elif callable(cell):
                cell(sheet, row, column)
            else:
                sheet.write(row, column, cell)


def _psa(arguments):
    """Through the command, so that its flags are parsed as typed, but without writing the tables."""
    with mock.patch("equicea.cli.psa.finish") as finish:
        ran = command(*arguments, "--threshold", 1000, "--no-report")
    if ran.status:
        return Outcome([" ".join(ran.err.split())], [])
    return _outcome_of(finish.call_args.args[0])


def _analyse(verb, *words):
    """`check` only loads the analysis, with any flags. `run [TABLE ...]` draws too, and makes the tables named."""
    if verb == "run":
        loaded = load_with(Path(TOML), None, {})
        return _outcome_of(loaded.run(), words, loaded)
    typed = dict([words]) if len(words) == 2 else {}
    path = words[0] if len(words) == 1 else TOML
    changes = dict([_change(typed["--set"])]) if "--set" in typed else {}
    return _outcome_of(load_with(Path(path), typed.get("--scenario"), changes))


def _outcome_of(result, tables=(), loaded=None):
    """The messages of an `Analysis` or of `Results`. A table that is asked for and left out counts as refused."""
    if hasattr(result, "vary"):
        variants = [result._variant, *result._scenarios.values()]
        warnings = [str(warning) for variant in variants for warning in variant.warnings]
        return Outcome([], warnings, functools.partial(_in_analysis, result))
    errors = [_why_left_out(result.tables, name) for name in tables if name not in result.tables]
    return Outcome(errors, list(result.warnings), functools.partial(_in_results, result, loaded))


def _why_left_out(tables, name):
    reasons = dict(tables["left_out"].to_numpy()) if "left_out" in tables else {}
    return reasons.get(name, f"{name} is missing")


def _in_analysis(loaded, name):
    if name.startswith("settings."):
        found = loaded._variant
        for part in name.split("."):
            found = found[int(part)] if part.isdigit() else getattr(found, part)
        return found
    if name.startswith("sd of "):
        table = loaded._variant.table
        priors = {table.values[at].name: prior for at, prior in table.priors.items()}
        return float(priors[name.removeprefix("sd of ")].call("std"))
    if "/" in name:  # SCENARIO/NAME
        scenario, name = name.split("/")
        return _in_analysis(loaded.vary(scenario=scenario), name)
    if name.startswith("value of "):
        return loaded.values[name.removeprefix("value of ")]
    return np.asarray(loaded.evaluate()[name])[-1]


def _in_results(results, loaded, name):
    if ":" in name:  # TABLE:COLUMN, each value once
        table, column = name.split(":")
        return list(dict.fromkeys(results.tables[table][column]))
    if name == "inputs":
        reading = results.tables["reading"]
        return (reading["role"] == "input").sum()
    if loaded is not None:
        return _in_analysis(loaded, name)
    return results.draws[name].to_numpy()[0, :, :, 0]  # draw × policy, against the comparator
