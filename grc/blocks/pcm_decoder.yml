label: PCM Decoder
category: Laboratory
documentation: >
  Bits that start with a word to audio, each word as the middle of its step.

parameters:
- bits
- law
- gray
- audio_rate
- pcm_rate

inputs:
- {label: bits, domain: stream, dtype: byte}
outputs:
- {label: audio, domain: stream, dtype: float}
