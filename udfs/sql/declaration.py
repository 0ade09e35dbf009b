"""`@table_function`: a method's signature and docstring are all there is to declare."""

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, is_dataclass
from difflib import get_close_matches
from functools import cache, cached_property, partial, wraps
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, create_model

from ..errors import MethodError
from ..results import Fit
from ..vocabulary import RATES, Column
from .inputs import Weights
from .kinds import INPUT_KINDS, InputKind

Function = TypeVar("Function", bound=Callable[..., Fit])
_SUPPLIED = "key", "weights"
"""Arguments that the mechanism fills in, for the few methods that name them."""
OnError = Annotated[
    Literal["stop", "skip"], "`skip` [leaves out and lists](calling.md#errors) the keys that fail."
]


def relation(argument: str) -> str:
    """The relation that an input is read from: `all_cells` is `cells` again, across a key."""
    return argument.removeprefix("all_")


@dataclass(frozen=True)
class Method:
    function: Callable[..., Fit]
    returns: Sequence[Column]
    optional_key: str | None = None
    """A value of `across` that the inputs may lack."""
    common: Sequence[str] = ()
    """The inputs of which many keys have the same rows."""

    @property
    def name(self) -> str:
        return self.function.__name__

    @cached_property
    def inputs(self) -> dict[str, InputKind]:
        """The arguments annotated `Cells` or `Rates`: relations, passed by name."""
        arguments = self._arguments.values()
        required = [a for a in arguments if a.default is a.empty and a.name not in _SUPPLIED]
        return {a.name: INPUT_KINDS[a.annotation] for a in required}

    @cached_property
    def _arguments(self) -> Mapping[str, inspect.Parameter]:
        return inspect.signature(self.function).parameters

    def run(self, tables: Sequence[object], options: Mapping[str, Any], **supplied: object) -> Fit:
        """The function gets only those of the supplied arguments that it names."""
        named = {name: value for name, value in supplied.items() if name in self._arguments}
        try:
            return self.function(*tables, **options, **named)
        except np.linalg.LinAlgError:
            raise MethodError("the data do not determine the fit; give it more cells") from None

    @property
    def relations(self) -> list[str]:
        """The inputs that a call names."""
        return [name for name in self.inputs if name == relation(name)]

    @property
    def shared(self) -> list[str]:
        """The inputs that several keys have in common, as all the values of `across` do."""
        return [name for name in self.inputs if name != relation(name) or name in self.common]

    @cached_property
    def options(self) -> dict[str, inspect.Parameter]:
        """The arguments with a default, `weights` if it takes cells, and `on_error`."""
        arguments = list(self._arguments.values())
        shared = partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)
        if any("deaths_amount" in kind.columns for kind in self.inputs.values()):
            arguments.append(shared("weights", default="lives", annotation=Weights))
        arguments.append(shared("on_error", default="stop", annotation=OnError))
        return {a.name: a for a in arguments if a.default is not a.empty}

    @cached_property
    def option_model(self) -> type[BaseModel]:
        fields: dict[str, Any] = {n: (o.annotation, o.default) for n, o in self.options.items()}
        return create_model(self.name, __config__=ConfigDict(allow_inf_nan=False), **fields)

    def require_known(self, given: Iterable[str], but: Sequence[str]) -> None:
        """Raise for the first name that is no option, or is one that the caller keeps to itself."""
        own = [name for name in self.options if name not in but]
        for name in given:
            if name not in own:
                alike = get_close_matches(name, own, 1)
                listed = ", ".join(own) or "none"
                advice = f"did you mean {alike[0]}" if alike else f"it has {listed}"
                raise MethodError(f"{self.name} has no option {name}; {advice}")

    def check_options(self, given: Mapping[str, object]) -> dict[str, Any]:
        try:
            return dict(self.option_model.model_validate(given))
        except ValidationError as error:
            # Of a union's complaints, the one about a value says more than those about its type.
            first = min(error.errors(), key=lambda found: found["type"].endswith("_type"))
            option = str(first["loc"][0])
            shown = "NULL" if given[option] is None else repr(given[option])
            rule = first["msg"].replace("Input", "it", 1)
            raise MethodError(f"{option} is {shown}, but {rule[0].lower()}{rule[1:]}") from None


_METHODS: dict[str, Method] = {}
SQL_FUNCTIONS: list[str] = []


def sql_function(definition: str) -> None:
    """Declare a macro that needs no Python: what follows `create macro`."""
    SQL_FUNCTIONS.append(definition)


def table_function(
    returns: Sequence[Column] = RATES, optional_key: str | None = None, common: Sequence[str] = ()
) -> Callable[[Function], Function]:
    """Declare a method. It is called once per key, with checked inputs and options."""

    def declare(function: Function) -> Function:
        _METHODS[function.__name__] = Method(_unbundled(function), returns, optional_key, common)
        return function

    return declare


def _unbundled(function: Callable[..., Fit]) -> Callable[..., Fit]:
    """An option whose default is a dataclass stands, in SQL, for each of its fields."""
    arguments = list(inspect.signature(function).parameters.values())
    if not (bundle := next((a for a in arguments if is_dataclass(a.default)), None)):
        return function
    options, at = inspect.signature(bundle.annotation).parameters, arguments.index(bundle)
    defaults = vars(bundle.default)
    arguments[at : at + 1] = (options[name].replace(default=defaults[name]) for name in options)

    @wraps(function)
    def bundling(*tables: object, **given: object) -> Fit:
        together = bundle.annotation(**{name: given.pop(name) for name in options})
        return function(*tables, **given, **{bundle.name: together})

    vars(bundling)["__signature__"] = inspect.Signature(arguments)
    return _unbundled(bundling)


@cache
def methods() -> dict[str, Method]:
    """Every method in the stages' folders, by name."""
    package = importlib.import_module("..", __package__)
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
    return dict(sorted(_METHODS.items()))
