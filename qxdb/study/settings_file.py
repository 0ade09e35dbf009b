"""`study.yml` as text: read it, name its mistakes, and write it."""

import re
from difflib import get_close_matches
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError

from qxdb.errors import QxdbError
from qxdb.ingest.errors import quoted
from qxdb.ingest.layout import on_one_line
from qxdb.ingest.options import Options
from qxdb.study import mirror_address
from qxdb.study.settings import FILE_KINDS, FORMAT, SPOUSES, STAGES, VALUATION, File, Settings

MAX_BYTES = 2**20
_PLACE = "file", "database", "table", "query", "time_zone"
_METHODS = {
    "projection": "How the reference is forecast.",
    "long_term_rate": "For project_improvement: the yearly fall in mortality in the long run.",
    "exclude_years": "Years that set neither a trend nor the level it starts from; [] for none.",
    "excess_half_life": "The years in which half of the excess deaths that they leave fade away.",
    "fit": "How the table is fitted to the deaths. With options: {method: NAME, OPTION: VALUE}",
    "factors": "The columns by which each life's mortality moves from its table's; [] for none.",
    "limit_amounts": "With weights: amounts, no single life's amount may set the table.",
    "selection": "The effect of duration in the table: none, fitted, or the select reference's.",
    "notification_delay": "For deaths notified late: estimated, a median in days, or none.",
    "closure": "How the table is completed at the oldest ages. rising_from levels out its dips.",
}


def parse_yaml(text: str, place: str) -> dict[str, Any]:
    """Every value stays text until its setting gives it a type, so `NO` and `007` are codes.

    PyYAML's own loaders would also let a repeated setting replace the first in silence.
    """
    if len(text) > MAX_BYTES:
        raise QxdbError(f"{place}: it is past the limit of {MAX_BYTES:,} characters.")
    try:
        root = yaml.compose(text, yaml.SafeLoader)
        found = {} if root is None else _value(root, place, set())
    except (yaml.YAMLError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = getattr(error, "problem", None) or "it cannot be read"
        raise QxdbError(f"{place}{line}: this is not valid YAML ({problem}).") from None
    if not isinstance(found, dict):
        raise QxdbError(f"{place}: write each setting as `name: value`.")
    return {name: value for name, value in found.items() if value is not None}


def _value(node: yaml.Node, place: str, seen: set[int]) -> Any:
    if id(node) in seen:
        raise QxdbError(f"{place}: YAML's aliases are not read; write the value out.")
    seen.add(id(node))
    if isinstance(node, yaml.SequenceNode):
        return [_value(item, place, seen) for item in node.value]
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag.endswith(":null") else node.value
    mapping: dict[str, Any] = {}
    for key, item in node.value:
        name, value = str(key.value), _value(item, place, seen)
        earlier = mapping.get(name)
        if isinstance(earlier, dict) and isinstance(value, dict):
            value = earlier | value  # A line added at the end completes the mapping above.
        elif earlier is not None and earlier != value:
            line = key.start_mark.line + 1
            raise QxdbError(f"{place}, line {line}: {name} is set twice; keep one.")
        mapping[name] = value
    return mapping


Model = TypeVar("Model", bound=BaseModel)


def checked(model: type[Model], given: dict[str, Any], place: str) -> Model:
    if str(given.get("format", "")).isdigit() and int(given["format"]) > FORMAT:
        raise QxdbError(f"{place}: format {given['format']} is a later qxdb's; upgrade qxdb.")
    try:
        return model.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
    name = ".".join(
        str(part) for part in first["loc"] if not re.search(r"\[|^constrained-", str(part))
    )
    rule = first["msg"].removeprefix("Value error, ").replace("Input", "it", 1)
    # In {...}, a comma cuts a password in two, and the second half is taken for a name.
    if mirror_address.holds_password(name) or (first["type"] == "extra_forbidden" and "@" in name):
        problem = mirror_address.NO_PASSWORD
    elif first["type"] == "extra_forbidden":
        alike = get_close_matches(str(first["loc"][-1]), [*model.model_fields, *_PLACE], 1)
        problem = f"there is no setting {name}" + "".join(f"; did you mean {a}" for a in alike)
    elif name.endswith(("publish_to", "database")) or (name and _is_secret(str(first["input"]))):
        problem = f"{name}: {rule[0].lower()}{rule[1:]}"
    elif name and first["type"] != "missing":
        problem = f"{name} is {quoted(str(first['input']))}, but {rule[0].lower()}{rule[1:]}"
    else:
        problem = f"{name} is missing" if name else rule
    raise QxdbError(f"{place}: {problem}.")


def _is_secret(given: str) -> bool:
    return mirror_address.holds_password(given) or "'password':" in given


def as_yaml(settings: Settings) -> str:
    """The file as `init` writes it."""
    given = settings.model_dump(exclude_unset=True)
    for kind in FILE_KINDS:
        given[kind] = [_entry(entry) for entry in given.get(kind, [])]

    def chosen(*names: str) -> dict[str, Any]:
        values = {name: getattr(settings, name) for name in names}
        return {n: given[n] if isinstance(v, File) else v for n, v in values.items()}

    files = {kind: given[kind] for kind in FILE_KINDS if given[kind]}
    reading = {
        name: given[name] for name in Options.model_fields if name in given.keys() - _METHODS
    }
    listed = {*files, *reading, "format", "start", "end", "max_rejected_share", "confidence_level"}
    valuation = chosen(*VALUATION) if given["policies"] else {}
    has_reversion = settings.reversion or settings.columns.get("reversion")
    spouses = chosen(*SPOUSES) if has_reversion else {}
    listed |= {*spouses, *valuation, "base_year", *_METHODS}
    base_year = chosen("base_year") if settings.base_year else {}
    others = {name: value for name, value in given.items() if value != [] and name not in listed}
    sections = [
        _section("The layout of this file.", chosen("format")),
        _section("Files or globs, from this folder.", files),
        _section("The year of the reference's rates, from which the scale projects.", base_year),
        _section("The study's first and last day, both included.", chosen("start", "end")),
        methods_as_yaml(given),
        _section("A build stops if more of the rows are rejected.", chosen("max_rejected_share")),
        _section("Of the intervals in the published tables.", chosen("confidence_level")),
        _section("The reserves. An empty date is the study's last day; 0.02 is 2%.", valuation),
        _section("Where no spouse is named, by member's sex. -3 is 3 years younger.", spouses),
        _section("Other choices.", others),
        _section("How the files are read. What is not set here is recognised.", reading),
    ]
    return "\n".join(filter(None, sections))


def _entry(entry: dict[str, Any]) -> Any:
    """Where the rows are comes first. A file with no settings is its name alone."""
    place = {name: entry[name] for name in _PLACE if name in entry}
    return entry["file"] if len(entry) == 1 else place | entry


def methods_as_yaml(given: dict[str, Any]) -> str:
    lines = [
        f"# {comment}\n{name}: {in_brief(name, given[name])}\n"
        for name, comment in _METHODS.items()
        if name in given
    ]
    return "".join(lines)


def readings_as_yaml(settled: dict[str, Any]) -> str:
    return _section("What qxdb settled when it first read the files.", settled)


def layouts_as_yaml(layouts: dict[str, list[Any]], checksums: dict[str, str]) -> str:
    """With a line for each table."""
    lines = ["# The tables that qxdb found by their numbers.", "layout:"]
    for name, tables in layouts.items():
        lines += [f"  {on_one_line(name)}:", *(f"  - {on_one_line(table)}" for table in tables)]
    comment = "If one of these files changes, a build asks whether its layout still holds."
    return "\n".join([*lines, _section(comment, {"layout_checksums": checksums})])


def in_brief(name: str, value: Any) -> str:
    """A setting's value on one line. A method with no options is its name alone."""
    if name in STAGES and isinstance(value, list):
        value = [each["method"] if each.keys() == {"method"} else each for each in value]
        value = value[0] if len(value) == 1 else value
    if name == "factors" and list(value) == list(value.values()):
        value = list(value)
    return on_one_line(value)


def _section(comment: str, values: dict[str, Any]) -> str:
    text = yaml.safe_dump(values, sort_keys=False, allow_unicode=True, width=100)
    return f"# {comment}\n{text}" if values else ""
