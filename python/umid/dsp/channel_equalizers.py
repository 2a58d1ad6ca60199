"""Zero-forcing, MMSE and MMSE decision-feedback equalizers for a known symbol-spaced channel."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from ..arrays import Samples
from ..errors import UmidError, require_choice, require_within
from ..schemes import constellation

EQUALIZERS = ZERO_FORCING, MMSE, DECISION_FEEDBACK = ("zero-forcing", "mmse", "decision-feedback")
MOST_TAPS = 512
# Zero forcing is refused where the channel is 60 dB down, or leaves more interference than -30 dB.
DEEPEST_NOTCH, MOST_RESIDUE = 1e-3, 1e-3
NOTCH_SEARCH_POINTS = 1 << 14
# Keeps the design solvable without noise.
LEAST_NOISE = 1e-10


def channel_taps(channel: ArrayLike) -> Samples:
    """The taps as an array, if they make a channel."""
    try:
        taps = np.asarray(channel, complex)
    except (TypeError, ValueError):
        raise UmidError("the channel must be a list of numbers, such as [1, 0.25]") from None
    if taps.ndim != 1 or not 1 <= len(taps) <= MOST_TAPS:
        raise UmidError(f"the channel must be a flat list of 1 to {MOST_TAPS} taps")
    if not 1e-12 < abs(taps).max() < 1e12:
        raise UmidError("the channel cannot be inverted: give finite taps, not all of them zero")
    return taps


class Equalizer:
    """Undoes `numpy.convolve(symbols, channel)`: output k is an unbiased estimate of symbol k.

    Args:
        channel: its taps, one a symbol.
        kind: "zero-forcing", "mmse" or "decision-feedback".
        noise: the variance at the input, for symbols of unit mean power. Zero forcing ignores it.
        taps: of the forward filter, 1 to 512.
        points: the constellation, which decision feedback needs; its scale does not matter.
    """

    def __init__(
        self,
        channel: ArrayLike,
        kind: str = MMSE,
        noise: float = 0.01,
        taps: int = 31,
        points: ArrayLike | None = None,
    ) -> None:
        require_choice("the equalizer", kind, EQUALIZERS)
        require_within("the noise variance", noise, 0, 1e12)
        if taps not in range(1, MOST_TAPS + 1):
            raise UmidError(f"taps must be a whole number from 1 to {MOST_TAPS}, not {taps}")
        self._points = None
        if kind == DECISION_FEEDBACK:
            if points is None:
                raise UmidError("decision feedback needs the constellation; give its points")
            self._points = constellation("the constellation", points).points
        response = channel_taps(channel)
        self._forward, self._delay = _design(response, kind, noise, int(taps))
        overall = np.convolve(self._forward, response)
        if kind == ZERO_FORCING:
            _require_inverse(response, overall)
        self._feedback = overall[self._delay + 1 :]
        self._decisions = np.zeros(len(self._feedback), np.complex64)
        self._held = np.zeros(len(self._forward) - 1, np.complex64)
        self._to_skip = self._delay

    def process(self, samples: ArrayLike) -> Samples:
        held = np.r_[self._held, np.asarray(samples, np.complex64)]
        if len(held) < len(self._forward):
            return held[:0]
        output = np.convolve(held, self._forward, "valid").astype(np.complex64)
        self._held = held[len(output) :]
        output, self._to_skip = output[self._to_skip :], max(self._to_skip - len(output), 0)
        if self._points is not None:
            output, self._decisions = _kernels.feed_back(
                output, self._points, self._feedback, self._decisions
            )
        return output

    def flush(self) -> Samples:
        """The rest, so that there are as many outputs as there were inputs."""
        return self.process(np.zeros(self._delay))


def _design(channel: Samples, kind: str, noise: float, taps: int) -> tuple[Samples, int]:
    """The forward taps of least squared error, scaled to a gain of 1, and their delay."""
    # Column d is how the symbol d places back appears in the filter's memory.
    echoes = np.array([np.pad(channel, (row, taps - 1 - row)) for row in range(taps)])
    if kind == DECISION_FEEDBACK:
        # Symbols older than the one decided are cancelled, so they do not interfere.
        echoes = echoes[:, : taps + abs(channel).argmax()]
    noise = (0 if kind == ZERO_FORCING else noise) + LEAST_NOISE * abs(channel).max() ** 2
    filters = np.linalg.solve(echoes @ echoes.conj().T + noise * np.eye(taps), echoes).conj()
    gains = np.sum(filters * echoes, axis=0).real
    delay = len(gains) - 1 if kind == DECISION_FEEDBACK else int(gains.argmax())
    return filters[:, delay] / gains[delay], delay


def _require_inverse(channel: Samples, overall: Samples) -> None:
    gains = abs(np.fft.fft(channel, NOTCH_SEARCH_POINTS))
    if gains.min() < DEEPEST_NOTCH * gains.max():
        null = np.fft.fftfreq(len(gains), 1)[gains.argmin()]
        raise UmidError(
            f"the channel cannot be inverted: it has a null at {abs(null):.3g} of the symbol rate; "
            "choose mmse or decision-feedback"
        )
    if np.sum(abs(overall) ** 2) - 1 > MOST_RESIDUE:
        raise UmidError(
            f"the channel cannot be inverted in {len(overall) - len(channel) + 1} taps; "
            "give more, or choose mmse or decision-feedback"
        )
