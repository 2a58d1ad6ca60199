"""Whether the converter clipped."""

import numpy as np

from ..arrays import Samples
from ..dsp.statistics import excerpt

# Values within this part of the largest are near the rail.
NEAR = 0.1
# Fewer values than this share on the rail do no harm.
HARMLESS_SHARE = 2e-3
# A sine's own peaks put under a fifth as many values on the rail of an 8-bit converter as near it.
PILE_UP = 0.5


def clipped_share(samples: Samples) -> float:
    """The share of the I and Q values that lie on the converter's rails."""
    values = np.ascontiguousarray(excerpt(samples, 1 << 12)).view(np.float32)
    if not len(values):
        return 0.0
    top, bottom = values.max(), values.min()
    reach = NEAR * (top - bottom) / 2
    on_rail = np.count_nonzero((values == top) | (values == bottom))
    near = np.count_nonzero((values > top - reach) | (values < bottom + reach)) - on_rail
    # With nothing near them, the extremes are the levels of a noiseless signal.
    is_clipped = (
        on_rail > max(PILE_UP * near, HARMLESS_SHARE * len(values), 8) and near > on_rail / 200
    )
    return on_rail / len(values) if is_clipped else 0.0
