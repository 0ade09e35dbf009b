"""`@table_function`: a method's signature and docstring are all there is to declare."""

import importlib
import inspect
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, create_model

from .errors import MethodError
from .inputs import INPUT_KINDS, InputKind, Weights
from .results import Fit
from .tables import Cells, InitialCells
from .vocabulary import RATES, Column

Function = TypeVar("Function", bound=Callable[..., Fit])


@dataclass(frozen=True)
class Method:
    function: Callable[..., Fit]
    returns: Sequence[Column]

    @property
    def name(self) -> str:
        return self.function.__name__

    @cached_property
    def inputs(self) -> dict[str, InputKind]:
        """The arguments annotated `Cells` or `Rates`: relations, passed by name."""
        arguments = inspect.signature(self.function).parameters.values()
        return {a.name: INPUT_KINDS[a.annotation] for a in arguments if a.default is a.empty}

    @cached_property
    def options(self) -> dict[str, inspect.Parameter]:
        """The arguments with a default, and `weights` if it takes cells."""
        arguments = list(inspect.signature(self.function).parameters.values())
        if any(a.annotation in (Cells, InitialCells) for a in arguments):
            kind = inspect.Parameter.KEYWORD_ONLY
            arguments.append(
                inspect.Parameter("weights", kind, default="lives", annotation=Weights)
            )
        return {a.name: a for a in arguments if a.default is not a.empty}

    @cached_property
    def option_model(self) -> type[BaseModel]:
        fields: dict[str, Any] = {n: (o.annotation, o.default) for n, o in self.options.items()}
        return create_model(self.name, __config__=ConfigDict(allow_inf_nan=False), **fields)

    def check_options(self, given: Mapping[str, object]) -> dict[str, Any]:
        try:
            return dict(self.option_model.model_validate(given))
        except ValidationError as error:
            first = error.errors()[0]
            option = str(first["loc"][0])
            shown = "NULL" if given[option] is None else repr(given[option])
            rule = first["msg"].replace("Input", "it", 1)
            raise MethodError(f"{option} is {shown}, but {rule[0].lower()}{rule[1:]}") from None


_METHODS: dict[str, Method] = {}


def table_function(returns: Sequence[Column] = RATES) -> Callable[[Function], Function]:
    """Declare a method. It is called once per key, with checked inputs and options."""

    def declare(function: Function) -> Function:
        _METHODS[function.__name__] = Method(function, returns)
        return function

    return declare


@cache
def methods() -> dict[str, Method]:
    """Every method in the stages' folders, by name."""
    package = importlib.import_module(str(__package__))
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
    return dict(sorted(_METHODS.items()))
