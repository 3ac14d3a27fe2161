"""What programs may rely on. A line of surface.txt may be added, and never changed or removed.

To add the lines of new names, run this file.
"""

import inspect
import re
import typing
from pathlib import Path

import pydantic
import typer
from support import ROOT, one_of_each_table

import equicea
from equicea import cli, equations
from equicea.models import BUILT_IN
from equicea.models.cohort.parameters import declare
from equicea.models.partitioned_survival import SURVIVAL_CURVE
from equicea.parameters.life_table import MORTALITY_RATIO, QUALITY_RATIO
from equicea.report.figures import Plot
from equicea.settings.analysis import Settings

HERE = Path(__file__).parent


def described(name, thing):
    """The name and, a line each so that more may follow, its arguments with their positions and defaults."""
    yield name
    if not callable(thing) or thing in (equicea.Results, equicea.InputError):  # we make those, and users do not
        return
    for at, argument in enumerate(p for p in inspect.signature(thing).parameters.values() if p.name != "self"):
        position = f"{at}: " if argument.kind == argument.POSITIONAL_OR_KEYWORD else ""
        yield f"{name}({position}{argument.replace(annotation=argument.empty)})"


def python_names():
    for module in (equicea, equations):
        for name in module.__all__:
            yield from described(f"{module.__name__}.{name}", getattr(module, name))
    for owner in (equicea.Analysis, equicea.Results, Plot):
        for name in (name for name in dir(owner) if not name.startswith("_")):
            yield from described(f"{owner.__name__}.{name}", getattr(owner, name))


def flags():
    group = typer.main.get_command(cli.app)
    for name, command in {"": group, **group.commands}.items():
        yield from (" ".join(f"equicea {name} {parameter.opts[0]}".split()) for parameter in command.params)


def keys(annotation=Settings, prefix="key "):
    if typing.get_origin(annotation) is None and inspect.isclass(annotation):
        for name, field in annotation.model_fields.items() if issubclass(annotation, pydantic.BaseModel) else ():
            yield prefix + name
            yield from keys(field.annotation, f"{prefix}{name}.")
    for inner in typing.get_args(annotation):
        yield from keys(inner, prefix)


def parameters():
    yield from (f"model cohort: {p.name} = {p.default}" for p in declare())
    yield f"model partitioned-survival: {SURVIVAL_CURVE.name} = {SURVIVAL_CURVE.default}"
    yield from (f"life table: {p.name} = {p.default}" for p in (MORTALITY_RATIO, QUALITY_RATIO))
    for model in BUILT_IN.values():
        yield from (f"model {model.name}: {p.name} = {p.default}" for p in model.parameters)
        yield from (f"model {model.name}: {o.name} is {choice}" for o in model.options for choice in o.choices)


def columns():
    for name, table in one_of_each_table().items():
        yield from (f"table {name}({at}: {column})" for at, column in enumerate(table.columns))


def surface():
    return list(dict.fromkeys([*python_names(), *flags(), *keys(), *parameters(), *columns()]))


def test_the_public_surface_is_as_pinned():
    pinned, found = set((HERE / "surface.txt").read_text(encoding="utf-8").splitlines()), set(surface())
    once_required = {re.sub(r"(\(.*?)=.*", r"\1)", line) for line in found}  # an argument may gain a default
    assert not pinned - found - once_required, "these were released, and must keep working"
    assert not found - pinned, "add these to surface.txt, if they are to be kept for ever"


def test_the_package_says_that_it_is_typed():
    assert (Path(equicea.__file__).parent / "py.typed").is_file()
    assert "Typing :: Typed" in (ROOT / "pyproject.toml").read_text(encoding="utf-8")


if __name__ == "__main__":
    kept = (HERE / "surface.txt").read_text(encoding="utf-8").splitlines()
    (HERE / "surface.txt").write_text("".join(f"{x}\n" for x in dict.fromkeys([*kept, *surface()])), encoding="utf-8")
