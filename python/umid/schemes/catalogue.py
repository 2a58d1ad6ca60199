"""Every scheme, one row each, and the names they go by."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..errors import UmidError
from . import geometry as shapes
from .scheme import Scheme, Waveform

MOST_POINTS, MOST_TONES = 1024, 128
# Answers that name no scheme.
CARRIER, NOISE, UNKNOWN = "carrier", "noise", "unknown"


def _linear(
    name: str,
    family: str,
    shape: shapes.Labelled,
    classic: Sequence[int] | None = None,
    waveform: Waveform = Waveform.LINEAR,
) -> Scheme:
    points, gray = shape
    labelings = {"gray": gray.tolist()} | ({"classic": classic} if classic else {})
    return Scheme(name, family, waveform, shapes.unit_power(points), labelings)


def _keyed(name: str, tones: int, index: float | None = None, bt: float | None = None) -> Scheme:
    levels, gray = shapes.bipolar(tones)
    return Scheme(name, "fsk", Waveform.KEYED, levels / 2, {"gray": gray.tolist()}, index, bt)


def _analog(name: str, sideband: int = 0) -> Scheme:
    return Scheme(name, "analog", Waveform.ANALOG, sideband=sideband)


_ROWS = (
    _linear("ask2", "ask", shapes.unipolar(2), classic=(1, 0)),
    _linear("ask4", "ask", shapes.unipolar(4), classic=range(4)),
    _linear("ask8", "ask", shapes.unipolar(8), classic=range(8)),
    _linear("pam4", "ask", shapes.bipolar(4)),
    _linear("pam8", "ask", shapes.bipolar(8)),
    _linear("psk2", "psk", shapes.ring(2), classic=(1, 0)),
    _linear("psk4", "psk", shapes.ring(4), classic=(0, 3, 2, 1)),
    _linear("psk8", "psk", shapes.ring(8), classic=range(8)),
    _linear("psk16", "psk", shapes.ring(16)),
    _linear("oqpsk", "psk", shapes.grid(2, 2), waveform=Waveform.OFFSET),
    _linear("pi4dqpsk", "psk", shapes.ring(4, degrees=45), waveform=Waveform.STEPPED),
    _linear("star4", "star", shapes.star(2, 2), classic=range(4)),
    _linear("star8", "star", shapes.star(2, 4), classic=range(8)),
    _linear("star16", "star", shapes.star(2, 8), classic=range(16)),
    _linear("star32", "star", shapes.star(4, 8), classic=range(32)),
    _linear("star64", "star", shapes.star(4, 16), classic=range(64)),
    _linear("qam16", "qam", shapes.grid(4, 4)),
    _linear("qam32", "qam", shapes.cross(4)),
    _linear("qam64", "qam", shapes.grid(8, 8)),
    _linear("qam128", "qam", shapes.cross(8)),
    _linear("qam256", "qam", shapes.grid(16, 16)),
    _linear("apsk16", "qam", shapes.apsk16()),
    _linear("apsk32", "qam", shapes.apsk32()),
    _keyed("fsk2", 2),
    _keyed("fsk4", 4),
    _keyed("fsk8", 8),
    _keyed("fsk16", 16),
    _keyed("fsk32", 32),
    _keyed("fsk64", 64),
    Scheme("mfsk", "fsk"),
    _keyed("msk", 2, index=0.5),
    _keyed("gmsk", 2, index=0.5, bt=0.35),
    Scheme("ofdm", "ofdm"),
    Scheme("chirp", "chirp"),
    _analog("am"),
    _analog("dsb"),
    _analog("usb", sideband=1),
    _analog("lsb", sideband=-1),
    _analog("fm"),
    _analog("pm"),
)
CATALOGUE = {scheme.name: scheme for scheme in _ROWS}

_OTHER_NAMES = {
    "ask2": "ook ask",
    "psk2": "bpsk pam2",
    "psk4": "qpsk qam4",
    "star8": "qam8",
    "oqpsk": "sqpsk offsetqpsk",
    "pi4dqpsk": "pi4qpsk π4dqpsk π4qpsk",
    "fsk2": "fsk bfsk gfsk gfsk2 afsk cpfsk",
    "fsk4": "gfsk4 c4fm",
    "ofdm": "cofdm cpofdm",
    "chirp": "css lora",
    "dsb": "dsbsc",
    "fm": "nfm wfm nbfm wbfm",
}
_ALIASES = {alias: name for name, aliases in _OTHER_NAMES.items() for alias in aliases.split()}


def find_scheme(name: str | Scheme) -> Scheme:
    """The scheme of this name, in any usual spelling.

    >>> [find_scheme(name).name for name in ("16-QAM", "BPSK", "pi/4-DQPSK")]
    ['qam16', 'psk2', 'pi4dqpsk']
    """
    if isinstance(name, Scheme):
        return name
    if scheme := CATALOGUE.get(name) or CATALOGUE.get(_standard_spelling(str(name))):
        return scheme
    raise UmidError(f"no scheme is named {name!r}; choose {', '.join(CATALOGUE)}")


@cache
def with_tones(count: int) -> Scheme:
    """The row of so many tones; or `mfsk`, whose labels are the tones' numbers."""
    if count not in range(2, MOST_TONES + 1):
        raise UmidError(
            f"the number of tones must be a whole one from 2 to {MOST_TONES}, not {count}"
        )
    row = CATALOGUE.get(f"fsk{count}")
    return row or replace(_keyed("mfsk", count), labelings={})


def with_tone_count(scheme: Scheme, tones: int | None) -> Scheme:
    """The scheme as it is sent: `mfsk` needs a number of tones, and has the most by default."""
    counted = with_tones(tones or MOST_TONES) if tones or scheme is CATALOGUE["mfsk"] else scheme
    if counted.name != scheme.name:
        raise UmidError(f"{tones} tones make {counted.name}, not {scheme.name}; choose that scheme")
    return counted


def schemes_of(*waveforms: Waveform) -> list[Scheme]:
    return [scheme for scheme in CATALOGUE.values() if scheme.waveform in waveforms]


def constellation(name: str, points: ArrayLike) -> Scheme:
    """A linear scheme outside the catalogue. Point i carries label i."""
    try:
        values = np.asarray(points, dtype=complex)
    except (TypeError, ValueError):
        raise UmidError(f"the points of {name!r} must be complex numbers") from None
    if values.ndim != 1 or not 2 <= len(values) <= MOST_POINTS:
        raise UmidError(f"{name!r} must be a flat list of 2 to {MOST_POINTS} complex points")
    if not np.isfinite(values).all() or len(np.unique(values)) < len(values):
        raise UmidError(f"the points of {name!r} must be finite and all different")
    return Scheme(name, "custom", Waveform.LINEAR, shapes.unit_power(values))


def add_constellation(name: str, points: ArrayLike) -> Scheme:
    """Add a constellation, to be modulated, identified and demodulated like the others.

    Point i carries label i; the scale does not matter. Adding a name again replaces it.
    """
    reserved = {scheme.name for scheme in _ROWS} | {CARRIER, NOISE, UNKNOWN, ""}
    if _standard_spelling(name) in reserved:
        raise UmidError(f"the name {name!r} is taken; give the constellation another")
    CATALOGUE[name] = constellation(name, points)
    return CATALOGUE[name]


def _standard_spelling(name: str) -> str:
    bare = re.sub(r"[\s/_-]", "", name.lower())
    order_last = re.sub(r"^(\d+)(\D+)$", r"\2\1", bare)
    return _ALIASES.get(order_last, order_last)
