label: Analog Modulator
category: Modulators
documentation: >
  Audio between -1 and 1 to am, dsb, usb, lsb, fm or pm, at any sample rate.

parameters:
- {id: scheme, dtype: enum, default: am, schemes: analog, help: the modulation.}
- type
- {id: sample_rate, callback: null, help: 'of the output, in Hz.'}
- audio_rate
- analog_carrier
- id: depth
  label: Depth
  dtype: real
  default: '0.8'
  hide: ${ 'none' if scheme == 'am' else 'all' }
  check: depth > 0
  help: of am at full-scale audio. Above 1 an envelope detector distorts.
- deviation
- index

inputs:
- {label: audio, domain: stream, dtype: float}
outputs:
- {domain: stream, dtype: '${ type }'}
