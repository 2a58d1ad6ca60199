label: PCM Encoder
category: Laboratory
documentation: >
  Audio between -1 and 1 is resampled, quantised, and given out as bits, one to a byte.

parameters:
- bits
- law
- gray
- audio_rate
- pcm_rate

inputs:
- {label: audio, domain: stream, dtype: float}
outputs:
- {label: bits, domain: stream, dtype: byte}
