"""The one exception that gr-umid raises for bad input."""

import math


class UmidError(ValueError):
    """A bad argument or file. The message is one line: what, why and what to do."""


def require_choice(what: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise UmidError(f"{what} {value!r} is not known; choose {', '.join(choices)}")


def require_positive(what: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise UmidError(f"{what} must be a positive number, not {value:g}")


def require_within(what: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise UmidError(f"{what} must lie between {lowest:g} and {highest:g}, not {value:g}")
