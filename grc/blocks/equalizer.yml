label: Known-Channel Equalizer
category: Laboratory
documentation: >
  A zero-forcing, MMSE or MMSE decision-feedback equalizer at one sample a symbol. It undoes a
  FIR filter with the channel's taps, without delay.

parameters:
- id: channel
  label: Channel
  dtype: complex_vector
  default: '[1, 0.25]'
  check: any(channel)
  help: its taps, one a symbol.
- id: kind
  label: Kind
  dtype: enum
  options: [mmse, zero-forcing, decision-feedback]
  option_labels: [MMSE, Zero-forcing, Decision feedback]
  help: Zero-forcing refuses a channel with a null.
- id: noise
  label: Noise Variance
  dtype: real
  default: '0.01'
  hide: ${ 'all' if kind == 'zero-forcing' else 'none' }
  check: noise >= 0
  help: at the input, for symbols of unit mean power.
- id: taps
  label: Taps
  dtype: int
  default: '31'
  check: 1 <= taps <= 512
  help: of the forward filter.
- id: scheme
  schemes: linear
  hide: ${ 'none' if kind == 'decision-feedback' else 'all' }
  help: whose points are fed back.

inputs:
- {label: symbols, domain: stream, dtype: complex}
outputs:
- {label: symbols, domain: stream, dtype: complex}
