label: Pulse-Amplitude Modulator
category: Laboratory
documentation: >
  Passes the message while a pulse lasts, and nothing in between.

parameters:
- {id: sample_rate, callback: null, help: 'of input and output, in Hz.'}
- pulse_rate
- duty

inputs:
- {label: message, domain: stream, dtype: float}
outputs:
- {label: pulses, domain: stream, dtype: float}
