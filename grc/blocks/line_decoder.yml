label: Line Decoder
category: Laboratory
documentation: >
  A line code's levels, starting on a bit's edge, to bits by a matched filter.

parameters:
- code
- samples_per_bit

inputs:
- {label: levels, domain: stream, dtype: float}
outputs:
- {label: bits, domain: stream, dtype: byte}
