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
    _drop_debug_events()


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
    """The schemas to check them take a second to build. What the user wrote is still checked.

    A node, which has an `fqn`, is made by dbt from parts that it has checked already.
    """
    from dbt_common.dataclass_schema import dbtClassMixin

    check = vars(dbtClassMixin)["validate"].__func__

    def validate(kind: type, data: Any) -> None:
        given = data if isinstance(data, dict) else {}
        path = str(given.get("original_file_path"))
        is_node = given.keys() >= {"fqn", "checksum"}
        if not is_node and not path.startswith((f"{PACKAGE}/", f"{PACKAGE}\\")):
            check(kind, data)

    setattr(dbtClassMixin, "validate", classmethod(validate))  # noqa: B010


def _drop_debug_events() -> None:
    """Neither log of `qxdb build` takes them, but dbt would first format each."""
    from dbt_common.events.base_types import EventLevel
    from dbt_common.events.event_manager import EventManager

    fire = EventManager.fire_event

    def fire_event(manager: Any, event: Any, level: Any = None, *more: Any, **named: Any) -> None:
        if (level or event.level_tag()) != EventLevel.DEBUG or any([*more, *named.values()]):
            fire(manager, event, level, *more, **named)

    setattr(EventManager, "fire_event", fire_event)  # noqa: B010
