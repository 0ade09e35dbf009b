"""Run a method on some of a call's keys, in whichever process is free."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import MethodError
from ..results import Arrays, Fit, Parameter
from ..vocabulary import PARAMETERS
from .declaration import Method, methods
from .kinds import UNNAMED, Given

Key = dict[str, Any]
Read = dict[tuple[str, str], object]
"""The tables that several keys share, by input and by that input's own key."""


class FitReport(NamedTuple):
    """What one call of a method estimated, for whoever keeps the lineage."""

    caller: str | None
    function: str
    options: dict[str, object]
    key: Key
    parameters: Arrays
    warnings: list[str]
    """Clauses, without the function's name or the key."""


class Question(NamedTuple):
    """One key's inputs: each one's own key as JSON, and its rows."""

    texts: list[str]
    rows: Sequence[Given | None]


class Answer(NamedTuple):
    name: str
    """The function and the key, as a message gives them."""
    rows: Arrays
    report: FitReport


def answer(
    function: str, request: dict[str, Any], questions: Sequence[Question]
) -> tuple[list[Answer], str | None]:
    """The answers up to the first key that fails, and then its error."""
    method, answers = methods()[function], []
    read: Read = {}
    for question in questions:
        key = _key(*question.texts)
        name = function + ("_parameters" if request["parameters"] else "")
        name += f" ({_describe(key)})" if key else ""
        try:
            with np.errstate(all="ignore"):
                answers.append(Answer(name, *_answer(method, request, key, question, read)))
        except MethodError as cause:
            return answers, f"{name}: {cause}."
    return answers, None


def _answer(
    method: Method, request: dict[str, Any], key: Key, question: Question, read: Read
) -> tuple[Arrays, FitReport]:
    options = method.check_options(request["options"])
    returned = {c.name for c in (PARAMETERS if request["parameters"] else method.returns)}
    for column in key:
        if column.lower() in returned:
            raise MethodError(f"the key {column} has the name of a result's column; rename it")

    try:
        tables = _tables(method, request["examples"], question, read, options)
        fit = _fit(method, key, tables, dict(options))
        result = fit.rows(method.returns)
    except MethodError as cause:
        if options["on_error"] == "stop":
            raise
        skipped = f"skipped: {cause}"
        fit = Fit(parameters=[Parameter(skipped, 1)], warnings=[skipped])
        result = {column.name: np.empty(0) for column in method.returns}

    parameters = fit.parameter_rows()
    report = FitReport(request["caller"], method.name, options, key, parameters, [*fit.warnings])
    return dict(parameters) if request["parameters"] else result, report


def _tables(
    method: Method, examples: list[str], question: Question, read: Read, options: dict[str, Any]
) -> list[object]:
    """`examples` has a key of each input, or None if that has no rows."""
    tables: list[object] = []
    for (name, kind), example in zip(method.inputs.items(), examples, strict=True):
        if example is None and not kind.optional:
            raise MethodError(f"{name} has no rows; check the filters that lead to it")
    inputs = zip(method.inputs.items(), question.texts, question.rows, examples, strict=True)
    for (name, kind), text, rows, example in inputs:
        if rows is None and not kind.optional:
            raise MethodError(
                f"{name} has no rows for this key, only for others such as "
                f"({_describe(_key(example))}); filter the first input, or supply the match"
            )
        shared = read if name in method.shared else {}
        if rows is not None and (name, text) not in shared:
            shared[name, text] = kind.read(rows, options.get("weights", "lives"))
        tables.append(None if rows is None else shared[name, text])
    return tables


def _fit(method: Method, key: Key, tables: list[object], options: dict[str, Any]) -> Fit:
    weights = options.pop("weights", "lives")
    del options["on_error"]
    alone = all(UNNAMED in table for table in tables if isinstance(table, dict))
    if isinstance(across := options.get("across"), list):
        for column in across:
            if method.shared and column.lower() not in map(str.lower, key):
                raise MethodError(f"across has {column!r}, which is not a key of the input")
    elif alone and across not in (None, "", method.optional_key):
        raise MethodError(f"across is {across!r}, which is not a key of the input")
    if "seed" in options:
        # Each key has draws of its own, whichever other keys there are. The values of
        # `across` share theirs.
        own = {n: v for n, v in key.items() if n.lower() != options.get("across", "").lower()}
        text = json.dumps([options["seed"], own], sort_keys=True)
        options["seed"] = int.from_bytes(hashlib.sha256(text.encode()).digest())
    return method.run(tables, options, key=key, weights=weights)


def _key(*texts: str | None) -> Key:
    """The keys of all the inputs, from the JSON that the macro sends."""
    key = {name: value for text in texts if text for name, value in json.loads(text).items()}
    key.pop("__qxdb_all", None)
    return key


def _describe(key: Key) -> str:
    return ", ".join(f"{name} = {'NULL' if v is None else v}" for name, v in key.items())
