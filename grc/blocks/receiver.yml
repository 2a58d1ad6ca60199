label: Receiver
category: Blind Reception
documentation: >
  Finds the strongest signal, names its scheme and demodulates it, switching demodulator when the
  scheme changes. The outputs are tagged streams (packet_len, scheme and the estimates) of bits,
  soft symbols and log-likelihood ratios; connect them from the top down, with a Null Sink on any
  that you skip. A report is sent when a signal is first seen and when it ends. The tags rx_freq,
  rx_rate and rx_time are honoured.

parameters: [type, sample_rate, method, discriminator, recognise_audio, layers, window, packet_length,
  candidates, symbol_rate, carrier_hint, pulse_hint, labels, differential, sync_word]

inputs:
- {domain: stream, dtype: '${ type }'}
outputs:
- {label: bits, domain: stream, dtype: byte, optional: true}
- {label: symbols, domain: stream, dtype: complex, optional: true}
- {label: soft bits, domain: stream, dtype: float, optional: true}
- {id: report, domain: message, optional: true}
