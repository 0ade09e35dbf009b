"""What users can rely on in the installed qxdb, and what a warehouse holds, as plain data.

`record.py` runs this on a release, and the tests run it on today's code. So it names no module but
the public ones, and works however the code is laid out.
"""

import argparse
import hashlib
import inspect
import pkgutil
import re
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Literal, get_args, get_origin
from unittest import mock

import duckdb
import pydantic
import yaml

import qxdb
import qxdb.cli
import qxdb.plugin

PYTHON_NAMES = (
    "qxdb.__version__",
    "qxdb.connect",
    "qxdb.register",
    "qxdb.QxdbError",
    "qxdb.cli.main",
    "qxdb.plugin.Plugin",
    "qxdb.udfs.errors.MethodWarning",
)
CELL = "select 60 as age, 2000 as year, 1 as deaths, 100 as exposure"


def interface(study):
    """`study` has been built by the installed qxdb."""
    settings = settings_model()
    with qxdb.connect() as connection:
        connection.execute(f"create table cell as {CELL}")
        return {
            "python": {name: python_name(name) for name in PYTHON_NAMES},
            "commands": commands(),
            "settings": settings_of(settings),
            "models": {"names": sorted(p.stem for p in study.glob(".qxdb/models/**/*.sql"))},
            "dbt_macros": dbt_macros(study),
            "warehouse_macros": warehouse_macros(study),
            "functions": functions(connection),
            "reserved": {"columns": vocabulary(connection), "segments": refused(settings)},
        }


def contents(study):
    """The count and a hash of the rows of each table, and of each version in the history."""
    found = {}
    with qxdb.connect(study) as connection:
        for table in tables(study):
            if not table.startswith("history."):
                found[table] = digest(connection.sql(f"from warehouse.{table}"))
        for name, version in connection.sql("select table_name, version from versions").fetchall():
            rows = connection.sql(f"from warehouse.history.{name} where version = {version}")
            found[f"history.{name} {version}"] = digest(rows)
    return dict(sorted(found.items()))


def tables(study):
    with duckdb.connect(study / "warehouse.duckdb", read_only=True) as connection:
        names = connection.sql("select schema_name || '.' || table_name from duckdb_tables()")
        return [name for (name,) in names.fetchall()]


def digest(relation):
    rows = sorted(map(repr, relation.fetchall()))
    return f"{len(rows)} rows, {hashlib.sha256(''.join(rows).encode()).hexdigest()[:16]}"


def python_name(name):
    found = pkgutil.resolve_name(name)
    if inspect.isclass(found):
        bases = [base for base in found.__mro__ if not base.__module__.startswith("qxdb")]
        return {"bases": [base.__name__ for base in bases]}
    if not callable(found):
        return {"type": type(found).__name__}
    arguments = inspect.signature(found).parameters.values()
    return signature(a.name if a.default is a.empty else f"{a.name}={a.default}" for a in arguments)


def signature(arguments):
    """From arguments written `name`, `name=default` or `name := default`."""
    parts = [re.split(r" ?:?= ?", argument.strip(), maxsplit=1) for argument in arguments]
    parts = [(name.strip('"'), default) for name, *default in parts if name]
    return {
        "required": ", ".join(name for name, default in parts if not default),
        "order": [name for name, _ in parts],
        "defaults": {name: default[0] for name, default in parts if default},
    }


def commands():
    with (
        mock.patch.object(
            argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
        ) as parse,
        suppress(SystemExit),
    ):
        qxdb.cli.main([])
    root = parse.call_args.args[0]
    [named] = [action.choices for action in root._actions if action.nargs == argparse.PARSER]
    return {"qxdb": {"flags": flags(root)}} | {
        f"qxdb {name}": {
            "required": ", ".join(written(a)[0] for a in parser._actions if a.required),
            "order": [written(a)[0] for a in parser._actions if not a.option_strings],
            "flags": flags(parser),
        }
        for name, parser in named.items()
    }


def written(action):
    return action.option_strings or [action.metavar or action.dest]


def flags(parser):
    return {
        name: {"default": str(action.default), "takes": action.nargs}
        | ({"choices": list(action.choices)} if action.choices else {})
        for action in parser._actions
        if action.nargs != argparse.PARSER and action.default != argparse.SUPPRESS
        for name in written(action)
    } | {
        name: {}
        for action in parser._actions
        if action.default == argparse.SUPPRESS
        for name in action.option_strings
    }


def settings_model():
    """The model of study.yml, which the plugin has imported."""
    models = [pydantic.BaseModel]
    for model in models:
        if "max_rejected_share" in getattr(model, "__annotations__", {}):
            return model
        models += model.__subclasses__()
    raise LookupError("no pydantic model has the settings of study.yml")


def settings_of(model):
    def choices(kind):
        for part in get_args(kind):
            yield from [part] if get_origin(kind) is Literal else choices(part)

    found = {}
    for name, field in model.model_fields.items():
        found[name] = {"default": str(getattr(model(), name))}
        if accepted := list(dict.fromkeys(choices(field.annotation))):
            found[name]["choices"] = accepted
    [entry] = get_args(model.model_fields["policies"].annotation)
    return found | {"(of one file)": {"names": list(entry.model_fields)}}


def dbt_macros(study):
    """Those that the study's own files call. The others serve qxdb's models alone."""
    own = "".join(
        p.read_text("utf-8") for p in [study / "dbt_project.yml", *study.glob("models/*")]
    )
    text = "".join(p.read_text("utf-8") for p in sorted(study.glob(".qxdb/macros/**/*.sql")))
    return {
        name: signature(arguments.split(","))
        for name, arguments in re.findall(r"{%-? *(?:macro|test) (\w+)\((.*?)\) *-?%}", text)
        if re.search(rf"{{{{[^}}]*\b{name}\(|- {name}\b", own)
    }


def macros(connection, database):
    """DuckDB gives a macro's defaults only when it refuses a call."""
    found = {}
    for name, kind in connection.execute(
        "select function_name, function_type from duckdb_functions() where database_name = ? "
        "and not internal and not starts_with(function_name, '__') order by 1",
        [database],
    ).fetchall():
        verb = "from" if kind == "table_macro" else "select"
        message = refusal(connection, f"{verb} {name}(no_such_option := 0)")
        [arguments] = re.findall(rf"^\s+\"?{name}\"?\((.*)\)$", message, re.MULTILINE)
        found[name] = signature(re.split(r', (?="?\w+"?(?: :=|,|$))(?![^\[(]*[\])])', arguments))
    return found


def refusal(connection, query):
    try:
        connection.execute(query).fetchall()
    except duckdb.Error as error:
        return str(error)
    return ""


def warehouse_macros(study):
    """Those that the installed qxdb writes when it labels, in a copy that has none left over."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copy(study / "warehouse.duckdb", folder)
        with duckdb.connect(copy) as connection:
            for name, kind in connection.execute(
                "select function_name, if(function_type = 'macro', '', 'table') "
                "from duckdb_functions() where database_name = 'warehouse' and not internal"
            ).fetchall():
                connection.execute(f"drop macro {kind} {name}")
        assert qxdb.cli.main(["label", "surveyed", folder]) == 0
        with duckdb.connect(copy, read_only=True) as connection:
            return macros(connection, "warehouse")


def functions(connection):
    found = macros(connection, "temp")
    for name, function in found.items():
        required = function["required"].split(", ")
        given = ", ".join("[2000]" if a == "origins" else "'cell'" for a in required)
        columns = connection.sql(f"from {name}({given})")
        function["columns"] = [
            f"{c} {t}" for c, t in zip(columns.columns, columns.types, strict=True)
        ]
        if not name.endswith("_parameters"):
            accepted = {o: choices(connection, name, given, o) for o in function["defaults"]}
            function["accepts"] = {o: {"choices": c} for o, c in accepted.items() if c}
    return found


def choices(connection, function, relations, option):
    """As the function lists them when it is given something else."""
    for value in ("'?'", "['?']"):
        message = refusal(connection, f"from {function}({relations}, {option} := {value})")
        rule = message.partition(f"{option} is ")[2].partition("should be ")[2]
        if "list" not in rule:
            break
    listed = re.match(r"(('[^']*'|\d+)(, | or )?)*", rule)[0]
    return [choice.strip("'") for choice in re.findall(r"'[^']*'|\d+", listed)]


def words(text):
    return sorted(set(re.findall(r"\b[a-z][a-z0-9]*(?:_[a-z0-9]+)*", text)))


def vocabulary(connection):
    """The columns that a function does not take for keys."""
    [(definitions,)] = connection.execute(
        "select string_agg(macro_definition, ' ') from duckdb_functions() "
        "where function_name = 'crude_hoem' or starts_with(function_name, '__qxdb_pack')"
    ).fetchall()
    names = words(definitions)
    probe = ", ".join(f"date '2000-01-01' as \"{name}\"" for name in names)
    result = connection.sql(f"with probe as (select {probe}) from crude_hoem('probe')")
    keys = {c for c, kind in zip(result.columns, result.types, strict=True) if kind == "DATE"}
    return [name for name in names if name not in keys]


def refused(settings):
    """Of all the words in qxdb's code, those that cannot name a segment. `*` is any ending."""

    def is_refused(name):
        try:
            settings.model_validate({"segments": [name]})
        except pydantic.ValidationError:
            return True
        return False

    files = {m.__file__ for name, m in sys.modules.items() if name.split(".")[0] == "qxdb"}
    names = words(" ".join(Path(file).read_text("utf-8") for file in files if file))
    stems = [stem for name in names for stem in (name, f"{name}_") if is_refused(f"{stem}zz")]
    stems = tuple(s for s in stems if not any(s != t and s.startswith(t) for t in stems))
    whole = [name for name in names if is_refused(name) and not name.startswith(stems)]
    return [*whole, *(f"{stem}*" for stem in stems)]


if __name__ == "__main__":
    study, output = map(Path, sys.argv[1:])
    for name, data in (("interface", interface(study)), ("contents", contents(study))):
        style = None if name == "interface" else False
        text = yaml.safe_dump(data, sort_keys=False, default_flow_style=style, width=100)
        (output / f"{name}.yml").write_text(text, "utf-8")
