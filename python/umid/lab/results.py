"""What an experiment is given and what it gives back. Figures are described here, not drawn."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import UmidError, require_within

Row = dict[str, Any]
MOST_VALUES = 256


def setting(default: Any, value: str, help: str, within: tuple[float, float] | None = None) -> Any:
    """A field of `Settings`, and so an option of the command, of the same type as its default.

    `value` is what `--help` calls one value, such as HZ.
    """
    return field(default=default, metadata={"value": value, "help": help, "within": within})


@dataclass(frozen=True)
class Settings:
    def __post_init__(self) -> None:
        for each in fields(self):
            option, value = "--" + each.name.replace("_", "-"), getattr(self, each.name)
            if isinstance(value, tuple) and not 1 <= len(value) <= MOST_VALUES:
                raise UmidError(f"{option} takes 1 to {MOST_VALUES} values, not {len(value)}")
            if limits := each.metadata["within"]:
                for number in np.ravel(value):
                    require_within(option, number, *limits)


@dataclass(frozen=True)
class Trace:
    """Traces with the same `shade` share a colour. An eye's `y` has one column for each sweep."""

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    style: Literal["line", "theory", "measured", "cloud", "eye", "text"] = "line"
    shade: int = 0
    interval: tuple[ArrayLike, ArrayLike] | None = None
    texts: Sequence[str] = ()  # one above each point


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    traces: list[Trace]
    scale: Literal["linear", "log", "square"] = "linear"
    y_range: tuple[float, float] | None = None


# Rows of panels.
Figure = list[list[Panel]]


@dataclass(frozen=True)
class Results:
    """Each entry becomes a file of its name. A sound is its samples and their rate."""

    tables: dict[str, list[Row]]
    figures: dict[str, Figure]
    sounds: dict[str, tuple[Floats, float]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)
