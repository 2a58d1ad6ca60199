label: Carrier Loop
category: Laboratory
documentation: >
  A Costas or decision-directed loop. It turns symbols of unit mean power, one sample each, back
  onto the scheme's points, up to their symmetry.

parameters:
- {id: scheme, schemes: linear}
- id: detector
  label: Phase Detector
  dtype: enum
  options: [decision-directed, costas]
  option_labels: [Decision-directed, Costas]
  help: Costas raises each symbol to a power; Decision-directed compares it with the nearest point.
- id: bandwidth
  label: Bandwidth
  dtype: real
  default: '0.001'
  check: 0 <= bandwidth <= 0.1
  help: the one-sided noise bandwidth, in symbol rates.
- id: order
  label: Loop Order
  default: '2'
  hide: part
  check: order in (1, 2)
  help: 2 leaves no phase error under a frequency error; 1 does.

inputs:
- {label: symbols, domain: stream, dtype: complex}
outputs:
- {label: symbols, domain: stream, dtype: complex}
