label: Demodulator
category: Demodulators
by_family: true
documentation: >
  Samples of a known scheme to bits, one to a byte, recovering timing, carrier and gain. Soft bits
  are log-likelihood ratios, positive for 1. Connect the outputs from the top down, with a Null
  Sink on any that you skip. Tags and reports are those of the UMID Receiver.

parameters:
- scheme
- type
- samples_per_symbol
- {id: pulse_hint, category: General}
- id: rolloff
  dtype: raw
  default: None
  check: rolloff is None or 0.01 <= rolloff <= 1
  help: of the root raised cosine; None measures it.
- id: carrier
  dtype: raw
  default: None
  check: carrier is None or abs(carrier) <= 0.5
  help: the carrier frequency divided by the sample rate; None searches for it.
- {id: sample_rate, hide: part, help: in Hz. It only scales the reports.}
- window
- packet_length
- labels
- differential
- sync_word

inputs:
- {domain: stream, dtype: '${ type }'}
outputs:
- {label: bits, domain: stream, dtype: byte, optional: true}
- {label: symbols, domain: stream, dtype: complex, optional: true}
- {label: soft bits, domain: stream, dtype: float, optional: true}
- {id: report, domain: message, optional: true}
