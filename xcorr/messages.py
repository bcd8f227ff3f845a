"""Warnings and checks of options that every layer shares."""

import contextlib
import inspect
import sys
import warnings
from collections.abc import Callable, Collection, Iterator
from contextvars import ContextVar
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np


class AnalysisWarning(UserWarning):
    """A result was produced, but there is a reason to doubt it.

    Examples
    --------
    >>> import warnings, xcorr
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", xcorr.AnalysisWarning)
    """


_SUBJECT: ContextVar[str] = ContextVar("subject", default="")


@contextlib.contextmanager
def warnings_about(subject: str) -> Iterator[None]:
    """Start each warning with what it is about, such as a node of a tree."""
    token = _SUBJECT.set(f"{_SUBJECT.get()}{subject}: ")
    try:
        yield
    finally:
        _SUBJECT.reset(token)


def warn(message: str) -> None:
    """Issue an `AnalysisWarning` that points at the user's line, or reaches them from a worker."""
    message = _SUBJECT.get() + message
    if "distributed" in sys.modules:
        with contextlib.suppress(ValueError):  # raised outside a worker
            sys.modules["distributed"].get_worker()
            sys.modules["distributed"].warn(message, AnalysisWarning)
            return
    package, frame, level = str(Path(__file__).parent), inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AnalysisWarning, stacklevel=level)


def as_keyword(name: str, value: Any = ...) -> str:
    return f"{name}=" if value is ... else f"{name}={value!r}"


Spelling = Callable[[str, Any], str]

SPELLING: ContextVar[Spelling] = ContextVar("spelling", default=as_keyword)


@contextlib.contextmanager
def spelled_by(spelling: Spelling) -> Iterator[None]:
    token = SPELLING.set(spelling)
    try:
        yield
    finally:
        SPELLING.reset(token)


def option(name: str, value: Any = ...) -> str:
    """An option as its user would type it: a keyword in Python, a flag on the command line.

    Examples
    --------
    >>> option("block", "auto"), option("period")
    ("block='auto'", 'period=')
    """
    return SPELLING.get()(name, value.item() if isinstance(value, np.generic) else value)


def label(time: Any) -> Any:
    """A time that a method has counted in its own unit, as the user has labelled it."""
    return getattr(SPELLING.get(), "label", lambda same: same)(time)


def integer(name: str, value: Any, minimum: int | None = None) -> int:
    """`value` as an int, if it is a whole number of at least `minimum`."""
    if getattr(value, "ndim", None) == 0:
        value = np.asarray(value).item()
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or (minimum is not None and value < minimum):
        bound = "" if minimum is None else f" of at least {minimum}"
        raise ValueError(f"{option(name, value)} is not valid: give an integer{bound}")
    return int(value)


def integers(name: str, value: Any, minimum: int | None = None) -> tuple[int, ...]:
    """One integer, or a list of different ones, as a tuple."""
    values = tuple(integer(name, v, minimum) for v in (value if np.ndim(value) else [value]))
    if not values or len(set(values)) < len(values):
        raise ValueError(
            f"{option(name, list(values))} is not valid: list one or more different integers"
        )
    return values


def choice(name: str, value: Any, allowed: Collection[Any]) -> Any:
    """`value`, if it is one of `allowed`."""
    if not (value is None or isinstance(value, str)) or value not in allowed:
        listed = ", ".join(repr(option) for option in allowed)
        raise ValueError(f"{option(name, value)} is not valid: choose one of {listed}")
    return value
