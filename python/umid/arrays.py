"""The arrays that pass between packages: their names, and the largest value in them."""

from typing import Any

from numpy.typing import NDArray

# NumPy's stubs lose the element type through most arithmetic, so these document and do not check.
Samples = NDArray[Any]  # complex, or real where a function says so
Floats = NDArray[Any]
Integers = NDArray[Any]
Bits = NDArray[Any]  # uint8, one bit to a byte

# Samples beyond this would overflow single precision when squared and summed.
LARGEST_SAMPLE = 1e12
