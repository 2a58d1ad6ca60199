label: ADC Model
category: Laboratory
documentation: >
  A Butterworth filter, less its delay, and a sampler.

parameters:
- hold
- cutoff
- order
- id: instant
  label: Sampling Instant
  dtype: real
  default: '0'
  check: abs(instant) <= 16
  help: how late the sampler is, in output samples.

inputs:
- {label: analog, domain: stream, dtype: complex}
outputs:
- {label: digital, domain: stream, dtype: complex}
