"""Each public function and member documents its parameters and its result, with an example."""

import doctest
import inspect
import re
from functools import cached_property

import tailreg as tr


def public(module, prefix):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public(value, f"{prefix}.{name}")
        else:
            yield f"{prefix}.{name}", value


def function_of(member):
    """The function behind a method or a property, or None for a plain attribute."""
    if isinstance(member, property):
        return member.fget
    if isinstance(member, cached_property):
        return member.func
    member = getattr(member, "__func__", member)
    return member if inspect.isfunction(member) else None


NAMES = dict(public(tr, "tr"))
CLASSES = {name: value for name, value in NAMES.items() if inspect.isclass(value)}
FUNCTIONS = {name: value for name, value in NAMES.items() if name not in CLASSES}
# An inherited member is listed once.
MEMBERS = {
    function.__qualname__: member
    for kind in CLASSES.values()
    for name, member in ((name, inspect.getattr_static(kind, name)) for name in dir(kind))
    if not name.startswith("_")
    and (function := function_of(member))
    and function.__module__.startswith("tailreg")
}
PROPERTIES = {k: v for k, v in MEMBERS.items() if isinstance(v, property | cached_property)}
CALLS = FUNCTIONS | {k: function_of(v) for k, v in MEMBERS.items() if k not in PROPERTIES}
EVERYTHING = CLASSES | CALLS | PROPERTIES
SIZE = r"\.shape\b|^len\("
# These draw, write a file or give names or dates.
WITHOUT_NUMBERS = {"plot", "save", "report", "cache_info", "downside_groups", "Prior"}
WITHOUT_NUMBERS |= {"benchmark", "columns", "formula", "kind", "method", "notes"}
WITHOUT_NUMBERS |= {"Labels", "dates", "factor_formulas", "labels", "origins"}


def section(value, title):
    """The text under a heading of a NumPy docstring."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(value) or "", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True)).get(title, "")


def listed(value):
    lines = re.findall(r"^[*\w][^:\n]*", section(value, "Parameters"), re.MULTILINE)
    return {name.strip(" *") for line in lines for name in line.split(",")}


def taken(value):
    return set(inspect.signature(value).parameters) - {"self", "cls"}


def returns(name):
    return CALLS[name].__annotations__["return"] if name in CALLS else None


def shows_numbers(value):
    examples = doctest.DocTestParser().get_examples(section(value, "Examples"))
    if any(doctest.SKIP in example.options for example in examples):  # a download
        return True
    shown = [example.want for example in examples if not re.search(SIZE, example.source)]
    return any(re.search(r"\b\d", re.sub(r"'.*?'", "", text)) for text in shown)


def test_every_parameter_is_described():
    differences = {name: taken(call) ^ listed(call) for name, call in CALLS.items()}
    assert {name: wrong for name, wrong in differences.items() if wrong} == {}


def test_every_result_is_described():
    giving = [name for name in CALLS if returns(name) not in ("None", "NoReturn")]
    assert [name for name in giving if not section(CALLS[name], "Returns")] == []


def test_everything_has_an_example():
    assert [name for name, v in EVERYTHING.items() if ">>>" not in section(v, "Examples")] == []


def test_examples_show_numbers():
    errors = {name for name, kind in CLASSES.items() if issubclass(kind, Exception)}
    errors |= {name for name in CALLS if returns(name) == "NoReturn"}
    numeric = [name for name in EVERYTHING if name.split(".")[-1] not in WITHOUT_NUMBERS]
    assert [n for n in numeric if n not in errors and not shows_numbers(EVERYTHING[n])] == []
