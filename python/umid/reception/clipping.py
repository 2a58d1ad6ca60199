"""Whether the converter clipped."""

import numpy as np

from .._kernels import count_extremes
from ..arrays import Samples
from ..dsp.spectra import frames

# Values within this part of the largest are near the rail.
NEAR = 0.1
# Fewer values than this share on the rail do no harm.
HARMLESS_SHARE = 2e-3
# A sine's own peaks put under a fifth as many values on the rail of an 8-bit converter as near it.
PILE_UP = 0.5
# So many evenly spread runs of samples stand for a signal.
RUNS, RUN = 128, 32


def clipped_share(samples: Samples) -> float:
    """The share of the I and Q values that lie on the converter's rails."""
    if len(samples) > RUNS * RUN:
        samples = frames(samples, RUN, len(samples) // RUNS)
    values = np.ravel(samples).view(np.float32)
    on_rail, near = count_extremes(values, NEAR / 2)
    # With nothing near them, the extremes are the levels of a noiseless signal.
    is_clipped = (
        on_rail > max(PILE_UP * near, HARMLESS_SHARE * len(values), 8) and near > on_rail / 200
    )
    return on_rail / len(values) if is_clipped else 0.0
