"""Costas and decision-directed carrier loops, at one sample a symbol."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from ..arrays import Floats, Samples
from ..errors import UmidError, require_choice, require_within
from ..schemes import constellation

PHASE_DETECTORS = COSTAS, DECISION_DIRECTED = ("costas", "decision-directed")
# Beyond this the loop's bandwidth is no longer near that of the analog loop it is modelled on.
WIDEST = 0.1
# A Costas loop drowns in its own pattern noise when the points' mean power of M is this faint.
FAINTEST_LINE = 0.02


class Tracked(NamedTuple):
    symbols: Samples  # turned back
    phases: Floats  # taken from each symbol, in radians, not wrapped
    errors: Floats  # the detector's output, which is near the remaining phase when that is small


class CarrierLoop:
    """Turns symbols of unit mean power back onto `points`, up to their symmetry.

    Args:
        points: the constellation; its scale does not matter.
        detector: "costas" raises each symbol to the power of the constellation's symmetry, which
            gives I Q for psk2; "decision-directed" compares it with the nearest point.
        bandwidth: the one-sided noise bandwidth in symbol rates, up to 0.1; 0 opens the loop.
        order: 2, with a damping of 0.707, leaves no phase error under a frequency error; 1 does.
    """

    def __init__(
        self,
        points: ArrayLike,
        detector: str = DECISION_DIRECTED,
        bandwidth: float = 0.001,
        order: int = 2,
    ) -> None:
        require_choice("the phase detector", detector, PHASE_DETECTORS)
        require_within("the loop bandwidth, in symbol rates,", bandwidth, 0, WIDEST)
        if order not in (1, 2):
            raise UmidError(f"the loop's order must be 1 or 2, not {order}")
        shape = constellation("the constellation", points)
        exponent, weight = 0, 0j
        if detector == COSTAS:
            exponent, raised = shape.symmetry, shape.points**shape.symmetry
            if abs(raised.mean()) < FAINTEST_LINE * abs(raised).mean():
                raise UmidError(
                    "these points leave a Costas loop no line to follow; choose decision-directed"
                )
            weight = 1 / (exponent * raised.mean())
        self._loop = _kernels.PhaseLoop(shape.points, exponent, weight, bandwidth, int(order))

    def track(self, symbols: ArrayLike) -> Tracked:
        """As `process`, with the loop's inner signals."""
        return Tracked(*self._loop.run(np.asarray(symbols)))

    def process(self, symbols: ArrayLike) -> Samples:
        return self.track(symbols).symbols

    def flush(self) -> Samples:
        return np.empty(0, np.complex64)
