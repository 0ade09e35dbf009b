"""What the user's own hooks and Jinja could do, beyond writing a model's SQL."""

from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import yaml
from dbt_common.clients.jinja import get_environment
from jinja2 import TemplateError, meta, nodes

from qxdb.paths import PACKAGE, ROOT, SETTINGS

_HOOKS = {"{{ qxdb_track() }}", "{{ qxdb_load() }}", "{{ qxdb_publish(results) }}"}
_FIXED = {
    "ref", "source", "config", "var", "env_var", "this", "target", "execute", "return", "doc",
    "range", "dict", "zip", "set", "namespace", "exceptions", "tojson", "fromjson", "results",
}  # fmt: skip
"""The names of dbt's Jinja that neither query, nor read the clock."""
_DBT = "dbt", "dbt_duckdb"


def has_hooks(node: Any) -> bool:
    hooks = [*getattr(node.config, "pre_hook", ()), *getattr(node.config, "post_hook", ())]
    code = [hook.sql for hook in hooks] + [node.raw_code] * (node.resource_type == "operation")
    return bool(set(code) - _HOOKS or node.config.get("sql_header"))


def replaces_dbt(manifest: Any) -> bool:
    """Whether a macro takes the place of one with which dbt makes a table."""
    macros = manifest.macros.values()
    theirs = {macro.name.split("__")[-1] for macro in macros if macro.package_name in _DBT}
    return any(
        macro.name.split("__")[-1] in theirs and not macro.name.startswith(("generate_", "test_"))
        for macro in macros
        if _is_own(macro)
    )


def has_sources(manifest: Any) -> bool:
    """Whether the study declares sources of its own, which a plugin may fill from anywhere."""
    return any(map(_is_own, manifest.sources.values()))


def is_plain(manifest: Any, files: Iterable[Path]) -> bool:
    """Whether the study has only SQL, and Jinja whose result its files and variables decide."""
    ours = {macro.name for macro in manifest.macros.values() if macro.package_name not in _DBT}
    if any(has_hooks(n) or getattr(n, "language", "sql") != "sql" for n in manifest.nodes.values()):
        return False
    try:
        return all(_is_fixed(text, _FIXED | ours) for text in (*_texts(manifest), *_values(files)))
    except (TemplateError, yaml.YAMLError):
        return False


@cache
def _our_macros() -> str:
    return "".join(path.read_text("utf-8") for path in (ROOT / "macros").glob("*.sql"))


def _is_own(item: Any) -> bool:
    if item.resource_type == "macro":
        return item.package_name not in _DBT and item.macro_sql not in _our_macros()
    return PACKAGE not in Path(item.original_file_path).parts


def _texts(manifest: Any) -> Iterator[str]:
    yield from (macro.macro_sql for macro in manifest.macros.values() if _is_own(macro))
    for node in filter(_is_own, manifest.nodes.values()):
        if generic := getattr(node, "test_metadata", None):
            yield from map(str, generic.kwargs.values())
        else:
            yield node.raw_code


def _values(files: Iterable[Path]) -> Iterator[str]:
    """Those in dbt's YAML files that hold Jinja, as a `var` or a config may."""
    for path in files:
        if path.suffix in (".yml", ".yaml") and path.name != SETTINGS:
            tokens = yaml.scan(path.read_bytes())
            yield from filter(_has_jinja, (getattr(token, "value", None) for token in tokens))


def _has_jinja(value: Any) -> bool:
    return isinstance(value, str) and ("{{" in value or "{%" in value)


def _is_fixed(text: str, known: set[str]) -> bool:
    template = get_environment().parse(text)
    # dbt renders some quoted text again, such as the default of a `var`.
    quoted = filter(_has_jinja, (constant.value for constant in template.find_all(nodes.Const)))
    return (
        meta.find_undeclared_variables(template) <= known | {"get_where_subquery"}
        and all(used.name != "random" for used in template.find_all(nodes.Filter))
        and all(_is_fixed(inner, known) for inner in quoted)
    )
