"""The one exception that gr-umid raises for bad input, and how any failure is put in words."""

import errno
import math
import os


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


def explain(error: Exception) -> str:
    """One line for any failure. UMID_TRACEBACK=1 lets the unforeseen ones through."""
    if isinstance(error, UmidError):
        return str(error)
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror or error}; {remedy(error)}"
    if os.environ.get("UMID_TRACEBACK"):
        raise error
    return f"unexpected {type(error).__name__} ({error}); run with UMID_TRACEBACK=1 and report it"


def remedy(error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "free some space, also in TMPDIR, or write elsewhere"
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return "check its permissions and its folder's, or use another place"
    return "check it"


def printable(text: str) -> str:
    """Text that cannot steer a terminal: control characters are spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
