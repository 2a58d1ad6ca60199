label: Modulator
category: Modulators
by_family: true
documentation: >
  Bits, one to a byte, to samples of unit mean power. The end of the stream is sent in full, and a
  tag on a bit moves to the first sample of its symbol.

parameters:
- {id: scheme, callback: 'set_scheme(${scheme})'}
- type
- samples_per_symbol
- pulse
- rolloff
- carrier
- id: spacing
  label: Tone Spacing
  dtype: raw
  default: None
  hide: part
  entries: [fsk]
  check: spacing is None or spacing > 0
  help: of FSK, in symbol rates. None gives 1, or 0.5 for msk and gmsk.
- id: tones
  label: Tones
  dtype: raw
  default: None
  hide: part
  entries: [fsk]
  check: tones is None or 3 <= tones <= 128
  help: of mfsk, whose bits are tone numbers. None gives 128.
- id: bt
  label: Gaussian BT
  dtype: raw
  default: None
  hide: part
  entries: [fsk]
  check: bt is None or (0.1 <= bt <= 10 and continuous_phase)
  help: the bandwidth-time product of FSK's shaping. None gives none, or 0.35 for gmsk.
- id: continuous_phase
  label: Continuous Phase
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: part
  entries: [fsk]
  help: of FSK. No switches between free-running tones.
- id: subcarriers
  label: Subcarriers
  dtype: int
  default: '52'
  hide: part
  entries: [ofdm]
  check: 8 <= subcarriers <= 8192 and subcarriers % 2 == 0
  help: of OFDM, half to each side of an empty carrier. Up to 8, Samples/Symbol counts for each.
- id: cyclic_prefix
  label: Cyclic Prefix
  dtype: real
  default: '0.25'
  hide: part
  entries: [ofdm]
  check: 1 / 32 <= cyclic_prefix <= 1 / 2
  help: of OFDM, as a part of the useful time.
- id: subcarrier_scheme
  label: Subcarrier Scheme
  dtype: enum
  default: psk4
  options: [psk2, psk4, psk8, qam16, qam64, qam256]
  hide: part
  entries: [ofdm]
  help: of OFDM.
- id: spreading_factor
  label: Spreading Factor
  dtype: int
  default: '7'
  hide: part
  entries: [chirp]
  check: 5 <= spreading_factor <= 12
  help: of chirp, the bits a sweep. Up to 8, Samples/Symbol counts for each chip.
- id: direction
  label: Direction
  dtype: enum
  default: up
  options: [up, down]
  hide: part
  entries: [chirp]
  help: of chirp's sweeps.
- labels
- differential
- sync_word

inputs:
- {label: bits, domain: stream, dtype: byte}
outputs:
- {domain: stream, dtype: '${ type }'}
