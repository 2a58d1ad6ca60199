label: DAC Model
category: Laboratory
documentation: >
  A zero-order hold and a Butterworth filter, less the filter's delay. A fine grid of samples
  stands for continuous time.

parameters:
- hold
- cutoff
- order

inputs:
- {label: digital, domain: stream, dtype: complex}
outputs:
- {label: analog, domain: stream, dtype: complex}
