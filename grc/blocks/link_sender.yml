label: Link Sender
category: Hopping Link
documentation: >
  Sends whole bytes in bursts that hop in scheme and frequency, encrypted if there is a key, and
  with error correction. The input, up to its end, is one transmission. Hopping is not secrecy:
  without a key, anyone with this module can read and forge everything.

parameters:
- {id: sample_rate, default: '1e6', callback: null, help: in Hz; the same at both ends.}
- key_file
- channel_spacing
- id: content
  label: Content
  dtype: enum
  options: [data, image, audio, video]
  option_labels: [Text or data, Image, Audio, Video]
  help: tells the receiver what the bytes are; they are sent the same way.
- id: schemes
  label: Schemes
  category: Hopping
  dtype: string
  default: ask2,ask4,ask8,psk2,psk4,psk8,star4,star8,star16,star32,star64
  options:
  - ask2,ask4,ask8,psk2,psk4,psk8,star4,star8,star16,star32,star64
  - ask2,psk2,psk4
  - ask8,pam8,psk8,star8,psk16,star16,qam16,apsk16,star32,qam32,star64
  option_labels: [The classic eleven, For weak signals, For 2048 kbit/s in wide channels]
  check: len(schemes) > 0
  help: choose a set, or type one name or several with commas.
- id: modulation_hops
  label: Modulation Hops/Minute
  category: Hopping
  dtype: real
  default: '60'
  check: 0 <= modulation_hops <= 1200
  help: 0 to 1200.
- id: frequency_hops
  label: Frequency Hops/Minute
  category: Hopping
  dtype: real
  default: '240'
  check: 0 <= frequency_hops <= 1200
  help: 0 to 1200.
- id: channels
  label: Channels
  category: Hopping
  dtype: int
  default: '2000'
  check: 1 <= channels <= 2000
  help: in the plan. Those within the middle 80% of the sample rate are used.

inputs:
- {domain: stream, dtype: byte}
outputs:
- {domain: stream, dtype: complex}
