"""qxdb's own dbt macros and models as SQL, without dbt.

So `qxdb value` takes the records in force, their scores and their terms from the very definitions
that a build does, and needs neither a dbt run nor the study's working database.
"""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache, partial
from typing import Any

from jinja2 import Environment

from qxdb.paths import ROOT

_MACRO = re.compile(r"\{%-? macro (\w+)\(.*?\{%-? endmacro -?%\}", re.DOTALL)


class _Returned(Exception):
    """How dbt's `return` leaves a macro with a value that is not text."""


def _return(value: object) -> None:
    raise _Returned(value)


def relation(name: str) -> str:
    """What `ref` gives. Under its plain name it would be the warehouse's latest version."""
    return f"priced_{name}"


class Project:
    """`models` are the names of those that are there, and `columns` has those of the relations
    that the macros look into, `policies` among them. `facts` are the words of `qxdb_has`."""

    def __init__(
        self,
        models: Collection[str],
        columns: Mapping[str, Sequence[str]],
        facts: Collection[str],
        plan: Mapping[str, Any],
    ) -> None:
        self._jinja = Environment(extensions=["jinja2.ext.do"])
        self._sources = {
            found[1]: found[0]
            for path in sorted(ROOT.glob("macros/*.sql"))
            for found in _MACRO.finditer(path.read_text("utf-8"))
        }
        self._compiled = cache(self._compile)
        self._jinja.globals |= {name: partial(self._call, name) for name in self._sources}
        self._jinja.globals |= {
            "return": _return,
            "config": lambda **_: "",
            "adapter": {"quote": lambda name: '"' + name.replace('"', '""') + '"'},
            "ref": relation,
            "source": lambda schema, name: relation(name),
            "record_columns": lambda: list(columns["policies"]),
            "qxdb_columns": lambda of: next(columns[n] for n in columns if relation(n) == of),
            "qxdb_author": lambda name: "user" if name in models else None,
            "qxdb_has": lambda word: word in facts,
            "qxdb_plan": lambda name: plan.get(name, []),
        }

    def render(self, template: str, **values: object) -> str:
        return self._jinja.from_string(template).render(values)

    def model(self, name: str) -> str:
        [path] = ROOT.glob(f"models/**/{name}.sql")
        return self.render(path.read_text("utf-8"))

    def _compile(self, name: str) -> Callable[..., object]:
        macro: Callable[..., object] = getattr(
            self._jinja.from_string(self._sources[name]).module, name
        )
        return macro

    def _call(self, name: str, /, *arguments: object, **options: object) -> object:
        try:
            return self._compiled(name)(*arguments, **options)
        except _Returned as returned:
            return returned.args[0]
