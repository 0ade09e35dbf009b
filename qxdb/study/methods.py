"""The methods that `study.yml` chooses: checked, and ready for `macros/choices.sql`."""

import json
from contextlib import suppress
from difflib import get_close_matches
from itertools import takewhile
from typing import Any, TypedDict

import pyarrow as pa

from qxdb.errors import QxdbError
from qxdb.ingest.errors import quoted
from qxdb.paths import OWN_MODELS, SETTINGS
from qxdb.sql_text import identifier, text
from qxdb.study.folder import Study
from qxdb.study.settings import STAGES, Choice, Settings
from qxdb.study.settings_file import in_brief
from qxdb.udfs.errors import MethodError
from qxdb.udfs.projection.excess import shock_ends
from qxdb.udfs.sql.declaration import Method
from qxdb.udfs.sql.naming import family

ANY = "*"
_FROM_SETTINGS = {"level": "confidence_level", "weights": "weights"}
"""Options that the whole study shares, and the setting for each."""
_DEFAULTS_FROM_SETTINGS = "long_term_rate", "exclude_years", "excess_half_life"
_THE_STUDYS = "horizon", "on_error"
_FOR_TRENDS = {
    "exclude_years": "exclude_years",
    "late_deaths": "notification_delay",
    "first_day": "start",
    "last_day": "end",
    "along": "the reference's basis",
}
"""The options that `qxdb_trend_options` gives to a fit with a trend, and what sets each."""


class Rule(TypedDict):
    function: str
    relations: int
    is_joint: bool
    """Whether a key's result depends on other keys, so that the function must see them all."""
    options: str
    """As a SQL string of JSON."""
    arguments: dict[str, str]
    """The same, each as SQL."""
    settings: dict[str, str]
    """The other options that it is given, each from a setting."""
    has_trend: bool
    keys: list[str]
    condition: str
    """As SQL, on those keys."""


def rules(settings: Settings, along: str = "year") -> dict[str, list[Rule]]:
    """For each stage, in order. A key follows the last rule that it matches."""
    found: dict[str, list[Rule]] = {}
    for stage in STAGES:
        choices: list[Choice] = getattr(settings, stage)
        if choices and choices[0].where:
            raise QxdbError(f"{SETTINGS}: the first {stage} is for all keys, so it has no `where`.")
        try:
            found[stage] = [_rule(c, _method(stage, c, settings), along) for c in choices]
        except MethodError as cause:
            raise QxdbError(f"{SETTINGS}, {stage}: {cause}.") from None
    return found


def has_excess(settings: Settings, reference: pa.Table) -> bool:
    """Whether the reference has had a shock, whose excess the forecast lets fade."""
    years = set(reference["year"].drop_null().to_pylist())
    is_modelled = settings.excess_half_life and years - set(settings.exclude_years)
    is_used = any(choice.method == "project_improvement" for choice in settings.projection)
    return bool(is_modelled and is_used and shock_ends(years, settings.exclude_years))


def require_in_use(study: Study) -> None:
    """An assumption that was added to an older study must not seem to be in its tables."""
    for name in _DEFAULTS_FROM_SETTINGS:
        # To exclude no year is what a model that ignores the setting does too.
        is_stated = name in study.settings.model_fields_set
        is_set = is_stated and getattr(study.settings, name) not in ([], None)
        is_read = study.settings.projection or (name in _FOR_TRENDS and study.settings.has_trend)
        if is_set and not is_read and not study.own_sql_names(name):
            raise QxdbError(
                f"{SETTINGS} sets {name}, but no model reads it, so it would change nothing. "
                "Remove it; or, to forecast the reference with it, add the line `projection: "
                f"project_improvement` and delete {OWN_MODELS}/reference_rates.sql."
            )


def _method(stage: str, choice: Choice, settings: Settings) -> Method:
    if stage == "projection":
        known = {n: m for n, m in family("project_").items() if len(m.relations) == 1}
    else:
        known = family("close_") if stage == "closure" else family("position_", "graduate_")
    if choice.method not in known:
        named = [name for name in known if name.partition("_")[2] == choice.method.lower()]
        alike = named or get_close_matches(choice.method, known, 1, 0.8)
        advice = f"did you mean {alike[0]}" if alike else f"choose from {', '.join(known)}"
        raise MethodError(f"there is no method {quoted(choice.method)}; {advice}")
    if len(known[choice.method].relations) > 1 and not settings.reference:
        raise MethodError(f"{choice.method} needs a reference; name one, or use a graduation")
    return known[choice.method]


def _rule(choice: Choice, method: Method, along: str) -> Rule:
    given = {name: _typed(value) for name, value in (choice.model_extra or {}).items()}
    supplied = _FROM_SETTINGS | (_FOR_TRENDS if "trend" in method.options else {})
    for name in given.keys() & supplied.keys() & method.options.keys():
        raise MethodError(f"{name} is the whole study's; set {supplied[name]} instead")
    method.require_known(given, but=(*_THE_STUDYS, *supplied))
    if method.name.startswith("close_") and "along" in method.options:
        given = {"along": along} | given
    checked = method.check_options(given)
    options = {name: checked[name] for name in given}
    shared = dict(_FROM_SETTINGS)
    if method.name.startswith("project_"):
        shared |= {name: name for name in _DEFAULTS_FROM_SETTINGS}
        del shared["weights"]  # A reference has no amounts.
    where = {key.lower(): [v] if isinstance(v, str) else v for key, v in choice.where.items()}
    conditions = [
        f"list_contains({_sql(values)}, coalesce({identifier(key)}::varchar, ''))"
        for key, values in where.items()
        if values != [ANY]
    ]
    return Rule(
        function=method.name,
        relations=len(method.relations),
        is_joint="across" in method.options,
        options=_sql(json.dumps(options)),
        arguments={name: _sql(value) for name, value in options.items()},
        settings={o: s for o, s in shared.items() if o in method.options and o not in options},
        has_trend=choice.has_trend,
        keys=list(where),
        condition=" and ".join(conditions) or "true",
    )


def _typed(value: Any) -> Any:
    """`study.yml` gives every value as text."""
    if isinstance(value, list):
        return [_typed(each) for each in value]
    if isinstance(value, dict):
        return {name: _typed(each) for name, each in value.items()}
    with suppress(TypeError, ValueError):
        return json.loads(value)
    return value


def _sql(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_sql, value))}]"
    if isinstance(value, dict):
        return f"map {{{', '.join(f'{_sql(key)}: {_sql(each)}' for key, each in value.items())}}}"
    return text(value) if isinstance(value, str) else json.dumps(value)


def advice(scorecard: list[dict[str, Any]]) -> str | None:
    """The line of `study.yml` that chooses each key's best candidate; None if it is chosen."""
    best = [row for row in scorecard if row["rank"] == 1]
    if all(row["chosen"] for row in best):
        return None
    keys = list(takewhile(lambda name: name != "method", best[0]))
    keys = [key for key in keys if len({row[key] for row in best}) > 1]
    choices = [{"method": row["fit"], **_stated(row["fit_options"])} for row in best]
    usual = max(choices, key=choices.count)
    others = [
        choice | {"where": {key: row[key] for key in keys}}
        for choice, row in zip(choices, best, strict=True)
        if choice != usual
    ]
    return f"fit: {in_brief('fit', [usual, *others])}"


def _stated(fit_options: str | None) -> dict[str, Any]:
    """A candidate's options, without those that the study supplies."""
    options = json.loads(fit_options or "{}")
    supplied = _FOR_TRENDS if options.get("trend") else {}
    return {name: value for name, value in options.items() if name not in supplied}
