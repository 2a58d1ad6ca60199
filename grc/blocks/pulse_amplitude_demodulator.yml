label: Pulse-Amplitude Demodulator
category: Laboratory
documentation: >
  A low-pass filter that restores a gated message at its level, without delay.

parameters:
- {id: sample_rate, callback: null, help: 'of input and output, in Hz.'}
- pulse_rate
- duty

inputs:
- {label: pulses, domain: stream, dtype: float}
outputs:
- {label: message, domain: stream, dtype: float}
