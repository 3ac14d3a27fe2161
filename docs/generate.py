"""What the site takes from the code. A page's `<!-- generated: NAME -->` becomes the Markdown of `NAME()`."""

import inspect
import json
import re
import tomllib
import typing
from collections.abc import Iterable, Iterator
from pathlib import Path

import typer
from pydantic import BaseModel
from pydantic.fields import FieldInfo

import equicea
from equicea._core.labels import DIMENSIONS
from equicea.cli import app
from equicea.models import BUILT_IN
from equicea.models.cohort.parameters import declare
from equicea.models.draws import RECIPIENTS
from equicea.models.incomes import PROTECTION
from equicea.models.partitioned_survival import SURVIVAL_CURVE
from equicea.models.people import PEOPLE
from equicea.parameters.declaration import Parameter
from equicea.parameters.life_table import MORTALITY_RATIO, QUALITY_RATIO
from equicea.settings.analysis import Settings

DOCS = Path(__file__).parent
KEYS = tomllib.loads((DOCS / "reference" / "keys.toml").read_text(encoding="utf-8"))
TABLES = tomllib.loads((DOCS / "reference" / "tables.toml").read_text(encoding="utf-8"))
SHARED_COLUMNS = TABLES.pop("shared")


def _table(header: str, rows: Iterable[Iterable[str]]) -> str:
    names = header.split(", ")
    body = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return f"| {' | '.join(names)} |\n|{' --- |' * len(names)}\n{body}\n" if body else ""


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def readme() -> str:
    """The README, whose table of pages is also the site's navigation."""
    text = (DOCS.parent / "README.md").read_text(encoding="utf-8").replace("](docs/", "](")
    for part, links in re.findall(r"^\| (.+?) \| (\[.+) \|$", text, flags=re.MULTILINE):
        pages = "".join(f"{title} <{page}>\n" for title, page in re.findall(r"\[(.+?)\]\((.+?)\.md\)", links))
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {part}\n\n{pages}```\n"
    return text


def _section_in(annotation: object) -> type[BaseModel] | None:
    if typing.get_origin(annotation) is None and inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, typing.get_args(annotation))), None)


def sections(model: type[BaseModel] = Settings, words: dict = KEYS, path: str = "") -> Iterator[tuple]:
    """Each table of the analysis file: its heading, its fields and their descriptions."""
    yield path, model.model_fields, words
    for name, field in model.model_fields.items():
        if inner := _section_in(field.annotation):
            key = f"{path[1:-1]}.{name}".lstrip(".")
            heading = {dict: f"[{key}.NAME]", tuple: f"[[{key}]]"}.get(typing.get_origin(field.annotation), f"[{key}]")
            yield from sections(inner, words.get(name, {}), heading)


def _default(field: FieldInfo) -> str:
    default = None if field.default_factory else field.default
    return "required" if field.is_required() else "" if default in (None, "", ()) else f"`{json.dumps(default)}`"


def _choices(annotation: object) -> list[str]:
    inner = typing.get_args(annotation)
    if typing.get_origin(annotation) is typing.Literal:
        return list(map(json.dumps, inner))
    return [choice for each in inner for choice in _choices(each)]


def keys() -> str:
    text = ""
    for path, fields, words in sections():
        rows = [
            (f"`{name}`", _default(field), ": ".join(filter(None, [words[name], _code(_choices(field.annotation))])))
            for name, field in fields.items()
            if not _section_in(field.annotation)
        ]
        text += f"## `{path}`\n\n{words['about']}\n\n" if path else ""
        text += _table("key, default, meaning", rows)
    return text


def commands() -> str:
    text = ""
    for name, command in typer.main.get_command(app).commands.items():
        rows = [
            (f"`{x.opts[0]} {x.metavar or ''}".strip() + "`", x.help + " Required." * x.required)
            if x.param_type_name == "option"
            else (f"`{x.metavar or x.name.upper()}`", x.help)
            for x in command.params
        ]
        text += f"## `equicea {name}`\n\n{inspect.cleandoc(command.help)}\n\n{_table('argument, meaning', rows)}"
    return text


def _parameter(parameter: Parameter) -> tuple[str, ...]:
    meaning = parameter.meaning
    if parameter.summed:
        meaning += f"; a total for one {' and '.join(DIMENSIONS[axis] for axis in parameter.summed)}"
    default = "required" if parameter.required else "none" if parameter.default is None else f"`{parameter.default}`"
    if parameter.absent_without_rows:
        default = f"none; {default} where its rows leave a gap"
    axes = ", ".join(DIMENSIONS[axis] for axis in parameter.axes)
    return f"`{parameter.name}`", meaning, default, str(parameter.valid), axes


def parameters() -> str:
    shared = {parameter.name for parameter in (*PEOPLE, *PROTECTION)}
    own = {name: model.parameters for name, model in BUILT_IN.items()} | {"cohort": declare(), "draws": [RECIPIENTS]}
    own["partitioned-survival"] = [SURVIVAL_CURVE]  # besides a cohort's, less start and transition
    parts = {"Groups": PEOPLE, "Incomes": PROTECTION, "Life tables": (MORTALITY_RATIO, QUALITY_RATIO)}
    parts |= {name: [parameter for parameter in each if parameter.name not in shared] for name, each in own.items()}
    text = ""
    for name, each in parts.items():
        text += f"## {name}\n\n" + _table("parameter, meaning, default, range, may vary by", map(_parameter, each))
        options = BUILT_IN[name].options if name in BUILT_IN else ()
        rows = [(f"`{option.name}`", _code(option.choices), option.meaning) for option in options]
        text += _table("under `[options]`, choices (the default first), meaning", rows)
    return text


def meanings(table: dict[str, str]) -> dict[str, str]:
    """Those of a table's own columns, by one or more names."""
    return {names: meaning for names, meaning in table.items() if names not in ("columns", "about")}


def _columns(table: dict[str, str]) -> str:
    return _table("column, meaning", ((_code(names.split()), text) for names, text in meanings(table).items()))


def tables() -> str:
    text = f"## Columns that recur\n\n{_columns(SHARED_COLUMNS)}## Tables\n\n"
    for name, table in TABLES.items():
        summary = getattr(equicea.Results, name).__doc__.split(" A DataFrame")[0]
        text += f"### `{name}`\n\n{summary} {table.get('about', '')}\n\n"
        text += f"Columns: {_code(table['columns'].split())}.\n\n{_columns(table)}"
    return text


def api() -> str:
    def block(*directives: str) -> str:
        return "```{eval-rst}\n" + "\n".join(directives) + "\n```\n\n"

    things = {name: getattr(equicea, name) for name in equicea.__all__}
    own = [
        f".. auto{'class' if inspect.isclass(thing) else 'function'}:: equicea.{name}"
        + "\n   :members:" * (thing is equicea.Analysis)
        + f"\n   :members:\n   :exclude-members: {', '.join(TABLES)}" * (thing is equicea.Results)
        for name, thing in things.items()
        if callable(thing)
    ]
    return (
        f"## Analyses and results\n\n{block(*own)}"
        f"## Figures\n\n{block('.. autoclass:: equicea.report.figures.Plot()', '   :members:')}"
        f"## Equations\n\n{block('.. automodule:: equicea.equations', '   :members:')}"
    )


def expand(page: str) -> str:
    return re.sub(r"<!-- generated: (\w+) -->", lambda slot: globals()[slot[1]](), page)
