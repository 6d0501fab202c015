"""The names of options, which are keywords in Python and flags on the command line."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar, get_args

from fairaudit._model.errors import InputError, unknown

_Parameters = ParamSpec("_Parameters")
_Returned = TypeVar("_Returned")

_NAMING_FLAGS = ContextVar("naming_flags", default=False)
_IRREGULAR_FLAGS = {"value_class": "class", "generators": "generator"}


def option(keyword: str, value: int | str | None = None) -> str:
    """An option as the reader of a message would type it. Messages never spell out a flag.

    Call this when the message is made, not when its module loads. A value in capitals stands
    for one that the reader chooses.

    >>> option("first_item", 0), option("format", "matrix"), option("samples", "N")
    ('`first_item=0`', "`format='matrix'`", '`samples=N`')
    >>> with naming_flags():
    ...     option("first_item", 0)
    '--first-item 0'
    """
    if names_flags():
        flag = "--" + _IRREGULAR_FLAGS.get(keyword, keyword).replace("_", "-")
        return flag if value is None or value is True else f"{flag} {value}"
    if value is None:
        return f"`{keyword}`"
    return f"`{keyword}={value if str(value).isupper() else repr(value)}`"


def names_flags() -> bool:
    """Whether messages are being written for the command line."""
    return _NAMING_FLAGS.get()


@contextmanager
def naming_flags(wanted: bool = True) -> Iterator[None]:
    """Write messages for the command line inside this block. Other threads are not affected."""
    token = _NAMING_FLAGS.set(wanted)
    try:
        yield
    finally:
        _NAMING_FLAGS.reset(token)


class UnknownKeywordError(InputError, TypeError):
    """A keyword that the function lacks. It is also the `TypeError` that Python would raise."""


def keywords_of(function: Callable[..., Any]) -> list[str] | None:
    """The keywords that a function takes, or None if its `**` parameter does not list them."""
    names = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is not parameter.VAR_KEYWORD:
            names.append(parameter.name)
        elif unpacked := get_args(parameter.annotation):
            names += unpacked[0].__annotations__
        else:
            return None
    return names


@cache
def checking_keywords(
    function: Callable[_Parameters, _Returned],
) -> Callable[_Parameters, _Returned]:
    """The function, made to answer an unknown keyword with the nearest one that it has."""
    known = keywords_of(function)

    @wraps(function)
    def checked(*arguments: _Parameters.args, **keywords: _Parameters.kwargs) -> _Returned:
        for name in keywords:
            if known is not None and name not in known:
                error = unknown("keyword", name, known)
                raise UnknownKeywordError(f"{function.__name__}(): {error}")
        return function(*arguments, **keywords)

    return checked
