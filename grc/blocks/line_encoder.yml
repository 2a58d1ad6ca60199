label: Line Encoder
category: Laboratory
documentation: >
  Bits, one to a byte, to the levels -1, 0 and 1 of a line code.

parameters:
- code
- samples_per_bit

inputs:
- {label: bits, domain: stream, dtype: byte}
outputs:
- {label: levels, domain: stream, dtype: float}
