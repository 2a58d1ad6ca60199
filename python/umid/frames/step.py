"""The kinds of step in a chain, and how one is written: `name:value,key=value,flag`."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar

from ..arrays import Bits, Floats
from ..errors import UmidError
from .stream import Frame, Runs, Stream

_SECONDS = {"us": 1e-6, "ms": 1e-3, "s": 1.0}


@dataclass(frozen=True)
class Kind:
    """A type of value. `parse` raises ValueError for a bad one, and `wanted` describes the good."""

    wanted: str
    parse: Callable[[str], Any]
    write: Callable[[Any], str] = str


def _within(value: Any, lowest: float, highest: float) -> Any:
    if not lowest <= value <= highest:
        raise ValueError
    return value


def whole(lowest: int, highest: int) -> Kind:
    wanted = f"a whole number from {lowest} to {highest}"
    return Kind(wanted, lambda text: _within(int(text), lowest, highest))


def hexadecimal(highest: int) -> Kind:
    wanted = f"hexadecimal, up to {highest:#x}"
    return Kind(wanted, lambda text: _within(int(text, 16), 0, highest), hex)


def octal(highest: int) -> Kind:
    wanted = f"octal, from 1 to {highest:o}"
    return Kind(wanted, lambda text: _within(int(text, 8), 1, highest), "{:o}".format)


def choice(*names: str) -> Kind:
    return Kind(f"one of {', '.join(names)}", lambda text: names[names.index(text.lower())])


def _parse_time(text: str) -> float:
    if not (match := re.fullmatch(r"(.+?)(us|ms|s)", text)):
        raise ValueError
    return float(_within(float(f"{float(match[1]) * _SECONDS[match[2]]:.9g}"), 1e-10, 1e9))


def _write_time(seconds: float) -> str:
    unit = "us" if seconds < 0.01 else "ms" if seconds < 10 else "s"
    return f"{seconds / _SECONDS[unit]:.9g}{unit}"


def rounded(seconds: float, digits: int = 3) -> float:
    """To the digits that are worth writing."""
    return float(f"{seconds:.{digits}g}")


TIME = Kind("a time such as 350us, 1.2ms or 2s", _parse_time, _write_time)
FLAG = Kind("no value", lambda text: _within(not text, 1, 1))


def option(kind: Kind, default: Any = MISSING, *, bare: bool = False) -> Any:
    """A step's parameter. A `bare` one is written without its key, and comes first."""
    return field(default=default, metadata={"kind": kind, "bare": bare})


@dataclass(frozen=True)
class Step:
    NAME: ClassVar[str]
    # Steps stand in the order of their stages; those of a stage that `REPEATS` in any number.
    STAGE: ClassVar[int]
    REPEATS: ClassVar[bool] = False

    def __str__(self) -> str:
        parts = []
        for parameter in sorted(fields(self), key=lambda each: not each.metadata["bare"]):
            kind, value = parameter.metadata["kind"], getattr(self, parameter.name)
            if parameter.metadata["bare"]:
                parts.append(kind.write(value))
            elif value != parameter.default:
                parts.append(parameter.name + ("" if kind is FLAG else f"={kind.write(value)}"))
        return f"{self.NAME}:{','.join(parts)}" if parts else self.NAME

    @classmethod
    def parse(cls, text: str) -> Step:
        """From what follows the colon."""
        known = {parameter.name: parameter.metadata for parameter in fields(cls)}
        bare, values = [name for name in known if known[name]["bare"]], {}
        for part in text.split(",") if text else ():
            name, has_key, value = part.partition("=")
            if not has_key and name not in known and bare:
                name, value = bare.pop(0), part
            if name not in known:
                raise UmidError(f"it has no {name!r}; it takes {', '.join(known) or 'nothing'}")
            if name in values:
                raise UmidError(f"{name} is given twice; drop one")
            try:
                values[name] = known[name]["kind"].parse(value)
            except ValueError:
                wanted = known[name]["kind"].wanted
                raise UmidError(f"{name} takes {wanted}, not {value[:40]!r}") from None
        for parameter in fields(cls):
            if parameter.default is MISSING and parameter.name not in values:
                raise UmidError(
                    f"it needs {parameter.name}, {known[parameter.name]['kind'].wanted}"
                )
        return cls(**values)


class PulseCode(Step, ABC):
    """Between the lengths of pulses and gaps, and rows of bits."""

    STAGE = 0

    @abstractmethod
    def undo(self, runs: Runs) -> list[Stream]: ...

    @abstractmethod
    def apply(self, bits: Bits) -> Floats:
        """Seconds high (positive) and low (negative), with the gap that ends the row."""


class LineCode(Step, ABC):
    """Between one stream of bits and another."""

    STAGE, REPEATS = 1, True

    @abstractmethod
    def undo(self, stream: Stream) -> Stream: ...

    @abstractmethod
    def apply(self, bits: Bits) -> Bits: ...


class Framing(Step, ABC):
    """Between a stream of bits and its frames."""

    STAGE = 2

    @abstractmethod
    def undo(self, stream: Stream) -> Iterator[Frame]: ...

    @abstractmethod
    def apply(self, bits: Bits) -> Bits:
        """One frame, with the idle fill before and after it."""


class TimedAlphabet(Step, ABC):
    """Between the lengths of runs and characters. It is a whole chain by itself."""

    STAGE = 2

    @abstractmethod
    def undo(self, runs: Runs) -> Iterator[Frame]: ...

    @abstractmethod
    def apply(self, bits: Bits) -> Floats:
        """As `PulseCode.apply`."""


class FrameCode(Step, ABC):
    """Between one frame and another."""

    STAGE, REPEATS = 3, True

    @abstractmethod
    def undo(self, frame: Frame) -> Frame: ...

    @abstractmethod
    def apply(self, bits: Bits) -> Bits: ...
