"""A Griffe extension, so that the reference states each parameter's true default."""

from __future__ import annotations

import importlib
import re
from typing import Any

import griffe


class TrueDefaults(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        # Of choices in braces, Griffe would call the first the default.
        if obj.docstring:
            choices = re.compile(r"^(\w[\w, ]* : )\{(.*)\}", re.MULTILINE)
            obj.docstring.value = choices.sub(r"\1one of \2", obj.docstring.value)

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        # A constant's value says more than its name.
        for parameter in func.parameters:
            if isinstance(parameter.default, griffe.ExprName) and parameter.default.name.isupper():
                module = importlib.import_module(func.module.path)
                value = getattr(module, parameter.default.name, None)
                if isinstance(value, tuple | int | float | str):
                    parameter.default = repr(value)
