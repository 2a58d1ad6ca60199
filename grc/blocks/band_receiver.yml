label: Band Receiver
category: Blind Reception
documentation: >
  Finds, names and demodulates every signal in the band at once. A report is sent when a signal is
  first seen and when it ends. Bits come as PDUs, one bit to a byte; the "signal" number in their
  metadata tells transmissions apart. The tags rx_freq, rx_rate and rx_time are honoured.

parameters: [type, sample_rate, method, discriminator, recognise_audio, layers, window,
  candidates, labels, differential, sync_word]

inputs:
- {domain: stream, dtype: '${ type }'}
outputs:
- {id: report, domain: message, optional: true}
- {id: bits, domain: message, optional: true}
