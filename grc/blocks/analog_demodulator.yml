label: Analog Demodulator
category: Demodulators
documentation: >
  Tunes to an am, dsb, usb, lsb, fm or pm signal and gives its audio, at any sample rate.

parameters:
- {id: scheme, dtype: enum, default: am, schemes: analog, help: the modulation.}
- type
- sample_rate
- audio_rate
- analog_carrier
- id: bandwidth
  label: Bandwidth
  dtype: raw
  default: None
  hide: part
  check: bandwidth is None or bandwidth > 0
  help: of the channel, in Hz; None chooses one for the scheme.
- id: detector
  label: Detector
  dtype: enum
  options: [envelope, square-law]
  option_labels: [Envelope, Square law]
  hide: ${ 'none' if scheme == 'am' else 'all' }
  help: for am.
- deviation
- index
- id: deemphasis
  label: De-emphasis
  dtype: real
  default: '0'
  options: ['0', 50e-6, 75e-6]
  option_labels: [None, 50 us, 75 us]
  hide: ${ 'part' if scheme == 'fm' else 'all' }
  check: deemphasis >= 0
  help: the time constant for fm, in seconds.

inputs:
- {domain: stream, dtype: '${ type }'}
outputs:
- {label: audio, domain: stream, dtype: float}
