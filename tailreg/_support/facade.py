"""Public results keep their workings in one internal object, which the package can reach."""

from __future__ import annotations

from typing import Any, ClassVar, Generic, TypeVar

from tailreg.errors import ArgumentError

_State = TypeVar("_State")
_Public = TypeVar("_Public", bound="Facade[Any]")


class Facade(Generic[_State]):
    """A public result. Its members are a promise to users, and its state is free to change."""

    _state: _State
    # The message for a user who calls the class.
    _source: ClassVar[str]

    def __init__(self, *arguments: Any, **options: Any) -> None:
        raise ArgumentError(self._source)


def wrap(kind: type[_Public], state: Any) -> _Public:
    result = object.__new__(kind)
    result._state = state
    return result


def unwrap(result: Facade[_State]) -> _State:
    return result._state  # noqa: SLF001
