label: QT GUI Sink
category: Blind Reception
has_widget: true
documentation: >
  Shows the strongest signal's name, candidates, histograms, constellation, eye and spectrum. Of
  the windows that have passed since its last look, it looks at the loudest, so it never holds the
  flowgraph back. The tag rx_rate is honoured.

parameters:
- type
- sample_rate
- method
- window
- id: update_time
  label: Update Period
  dtype: real
  default: '0.5'
  hide: part
  check: 0 <= update_time <= 3600
  help: the least time between two looks, in seconds.
- discriminator
- candidates
- symbol_rate

inputs:
- {domain: stream, dtype: '${ type }'}
outputs: []
