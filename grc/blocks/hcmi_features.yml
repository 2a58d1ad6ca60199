label: HCMI Features
category: Blind Reception
documentation: >
  Measures each symbol of a stream that starts on a symbol boundary: amplitude, normalised
  amplitude, phase in radians and frequency in symbol rates. Connect the outputs from the top
  down. Their histograms, and the number of levels in each, are sent as messages.

parameters:
- type
- samples_per_symbol
- carrier
- id: symbols
  label: Symbols/Histogram
  dtype: int
  default: '1024'
  check: 1 <= symbols <= 2**20
  help: how many symbols each message describes.
- id: bins
  label: Bins
  dtype: int
  default: '64'
  hide: part
  check: 2 <= bins <= 4096
  help: of each histogram.

inputs:
- {domain: stream, dtype: '${ type }'}
outputs:
- {label: amplitude, domain: stream, dtype: float, optional: true}
- {label: normalised, domain: stream, dtype: float, optional: true}
- {label: phase, domain: stream, dtype: float, optional: true}
- {label: frequency, domain: stream, dtype: float, optional: true}
- {id: histograms, domain: message, optional: true}
- {id: counts, domain: message, optional: true}
