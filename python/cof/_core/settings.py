# SPDX-License-Identifier: GPL-3.0-or-later
"""How a setting is described, once, for its Python keyword and for its command-line option.

A group of settings is a subclass of :class:`Settings`. Each of its fields is made by a function of
this module, from its default, its range, its unit and its help.
"""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .. import _checks
from .._files.output import check_writable
from .._files.paths import user_path

Group = TypeVar("Group", bound="Settings")
Function = TypeVar("Function", bound=Callable[..., Any])
Given = dict[str, Any]
"""The settings that a user has named, as keywords or as options."""

_LARGEST = 1e12


class Setting(NamedTuple):
    default: Any
    help: str
    unit: str = ""
    parse: Callable[[str], Any] | None = str
    """From a word of the command line. ``bool`` is a switch, and None is only for Python."""
    check: Callable[[str, Any], Any] = lambda name, value: value
    """Takes the name and a value other than None. Returns the value as it is to be used."""
    choices: Sequence[str] | None = None
    is_list: bool = False

    def __str__(self) -> str:
        shown = f"{self.default:g}" if isinstance(self.default, float) else self.default
        return f"{self.help} (default {shown})" if self.default else self.help


def setting(default: Any, *description: Any, **more: Any) -> Any:
    """A field. The arguments are those of a :class:`Setting`."""
    return field(default=default, metadata={"setting": Setting(default, *description, **more)})


def hertz(text: str) -> float:
    """A number, which may have a prefix as in GNU Radio's own programs, and the unit."""
    found = re.fullmatch(r"(?s)(.*?)\s*([kKMG]?)(?:[Hh]z|S/s|[Ss]ps)?", text.strip())
    assert found
    return float(found[1]) * {"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}[found[2]]


def count(text: str) -> float:
    """It may be written as 1e6."""
    return int(text) if text.strip().isdigit() else float(text)


def number(default: float | None, low: float, high: float, unit: str, help: str) -> Any:
    parse = hertz if unit == "HZ" else float
    return setting(default, help, unit, parse, partial(_checks.number, low=low, high=high))


def whole(default: int | None, low: int, high: int, help: str) -> Any:
    return setting(default, help, "N", count, partial(_checks.whole, low=low, high=high))


def choice(default: str | None, choices: Sequence[str], help: str, **more: Any) -> Any:
    check = partial(_checks.choice, choices=choices)
    return setting(default, help, "", _checks.normal_name, check, choices, **more)


def switch(help: str, default: bool | None = False) -> Any:
    """One whose default is None can also be switched off, by ``--no-NAME``."""
    return setting(default, help, "", bool, lambda name, value: bool(value))


def quantity(default: float | None, unit: str, help: str, kinds: str = "iuf") -> Any:
    """A number whose range depends on the frame, so that the channel's model checks it."""

    def check(name: str, value: Any) -> Any:
        array = _checks.numeric(name, value, kinds)
        if array.ndim:
            raise ValueError(f"{name} takes one value; to sweep it, use over={{{name!r}: …}}")
        _checks.number(name, abs(array.item()), 0, _LARGEST)
        return array.item()

    return setting(default, help, unit, hertz if unit == "HZ" else float, check)


def numbers(text: str) -> list[float]:
    return [float(word) for word in text.split()]


def each_user(limit: float, unit: str, help: str) -> Any:
    def check(name: str, values: Any) -> tuple[float, ...]:
        array = np.ravel(_checks.numeric(name, values, "iuf"))
        _checks.number(name, abs(array).max(initial=0).item(), 0, limit)
        return tuple(array.tolist())

    return setting((), f"{help}, for each user", unit, numbers, check, is_list=True)


def path(unit: str, help: str) -> Any:
    return setting(None, help, unit, check=lambda name, value: user_path(value))


def paths(unit: str, help: str) -> Any:
    return setting((), help, unit, check=lambda name, given: [*map(user_path, given)], is_list=True)


def output(help: str) -> Any:
    """A file that is to be written."""

    def check(name: str, value: Any) -> str:
        check_writable(name, value := user_path(value))
        return value

    return setting(None, help, "FILE", check=check)


def described(*groups: type[Settings]) -> dict[str, Setting]:
    return {one.name: one.metadata["setting"] for group in groups for one in fields(group)}


@dataclass(frozen=True)
class Settings:
    def __post_init__(self) -> None:
        for name, description in described(type(self)).items():
            value = getattr(self, name)
            if value is not description.default:
                is_blank = value is None or (isinstance(value, str) and not value)  # as from GRC
                is_unset = is_blank and description.default in (None, ())
                vars(self)[name] = (
                    description.default if is_unset else description.check(name, value)
                )

    @classmethod
    def of(cls: type[Group], given: Mapping[str, Any]) -> Group:
        """From those of the ``given`` settings that belong to this group."""
        return cls(**{name: given[name] for name in described(cls) if name in given})

    def changed(self) -> Given:
        """The settings that do not have their defaults."""
        return {
            name: value
            for name, description in described(type(self)).items()
            if isinstance(value := getattr(self, name), np.ndarray) or value != description.default
        }


def no_effect(given: Iterable[str], names: Iterable[str], reason: str) -> None:
    """Remarks on those of these settings that were given. None of them would change a figure."""
    for name in names:
        if name in given:
            _checks.remark(f"{name} has no effect: {reason}")


def refuse(given: Iterable[str], names: Iterable[str], reason: str) -> None:
    """For settings that should change a figure, and cannot."""
    for name in names:
        if name in given:
            raise ValueError(f"{name} {reason}")


def check_keywords(given: Iterable[str], settings: Iterable[str]) -> None:
    if unknown := set(given).difference(settings):
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")


def takes(settings: Mapping[str, Setting]) -> Callable[[Function], Function]:
    """Shows the settings in the signature and the help of a function that takes ``**given``."""

    def document(function: Any) -> Any:
        *own, _ = inspect.signature(function).parameters.values()
        for name, description in settings.items():
            own.append(
                inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=description.default)
            )
            choices = f": {', '.join(description.choices)}" if description.choices else ""
            function.__doc__ += f"\n    :param {name}: {description.help}{choices}."
        function.__signature__ = inspect.Signature(own)
        return function

    return document


def with_defaults(settings: Mapping[str, Setting], defaults: Given) -> dict[str, Setting]:
    return {
        name: one._replace(default=defaults.get(name, one.default))
        for name, one in settings.items()
    }
