"""Spare dbt work that changes nothing, in the process that `qxdb build` starts for it."""

from collections.abc import Callable
from typing import Any

import jinja2
from mashumaro.config import BaseConfig

from qxdb.paths import PACKAGE


def apply() -> None:
    """Before dbt is imported."""
    # Most of the classes that dbt's libraries declare are never serialised.
    BaseConfig.lazy_compilation = True
    remember_jinja()
    _trust_managed_files()


def remember_jinja() -> None:
    """dbt parses each macro twice, and compiles each model twice and each hook for every model."""
    for name in ("parse", "compile"):
        setattr(jinja2.Environment, name, _remembering(getattr(jinja2.Environment, name)))


def _remembering(method: Callable[..., Any]) -> Callable[..., Any]:
    """dbt makes a new environment for each text, and those of one class are alike."""
    found: dict[tuple[type, str], Any] = {}

    def remembered(environment: jinja2.Environment, source: Any, *more: Any, **named: Any) -> Any:
        if more or named or not isinstance(source, str):
            return method(environment, source, *more, **named)
        if (key := (type(environment), source)) not in found:
            found[key] = method(environment, source)
        return found[key]

    return remembered


def _trust_managed_files() -> None:
    """The schemas to check them take a second to build. Those of the user are still checked."""
    from dbt_common.dataclass_schema import dbtClassMixin

    check = vars(dbtClassMixin)["validate"].__func__

    def validate(kind: type, data: Any) -> None:
        path = data.get("original_file_path") if isinstance(data, dict) else None
        if not str(path).startswith((f"{PACKAGE}/", f"{PACKAGE}\\")):
            check(kind, data)

    setattr(dbtClassMixin, "validate", classmethod(validate))  # noqa: B010
