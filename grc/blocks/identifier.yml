label: Identifier
category: Blind Reception
documentation: >
  Passes samples through unchanged, as a tagged stream whose packets carry packet_len, scheme and
  the estimates of the strongest signal. Packets between signals have the scheme "noise". A report
  is sent when a signal is first seen and when it ends. The tags rx_freq, rx_rate and rx_time are
  honoured.

parameters:
- type
- sample_rate
- method
- discriminator
- recognise_audio
- layers
- window
- {id: packet_length, default: '2048', help: the most samples in one tagged packet.}
- candidates
- symbol_rate
- carrier_hint
- pulse_hint

inputs:
- {domain: stream, dtype: '${ type }'}
outputs:
- {domain: stream, dtype: '${ type }', optional: true}
- {id: report, domain: message, optional: true}
