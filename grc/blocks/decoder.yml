label: Decoder
category: Blind Reception
documentation: >
  Finds every signal in the band and each transmitter's coding: pulse and line codes, scramblers,
  framing, checks and error correction. A frame comes as a PDU of its bytes, with hex, text, valid,
  check, repeats, coding and emitter among its metadata. It waits for up to two seconds of signal,
  so that its repeats are counted. The tags rx_freq, rx_rate and rx_time are honoured.

parameters:
- type
- sample_rate
- id: coding
  label: Coding
  dtype: string
  default: ''
  callback: set_coding(${coding})
  help: as "umid decode" prints it, such as v1 nrzi hdlc crc:CRC-16/IBM-SDLC. Empty to search.
- discriminator
- window
- candidates
- symbol_rate
- carrier_hint

inputs:
- {domain: stream, dtype: '${ type }'}
outputs:
- {id: frames, domain: message, optional: true}
- {id: report, domain: message, optional: true}
