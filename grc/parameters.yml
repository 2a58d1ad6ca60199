# The parameters that blocks/*.yml name. Beside Companion's own fields, each may have:
#   help      its line in the block's documentation
#   check     an expression that must be true
#   argument  how it is passed, where that is not id=value
#   callback  the call that changes it while running
#   entries   the per-family entries that have it; all of them otherwise
#   schemes   which of the catalogue's names are its options: all, digital, linear or analog

type:
  label: Sample Type
  dtype: enum
  options: [complex, float]
  option_labels: [Complex, Float]
  option_attributes: {is_real: ['False', 'True']}
  hide: part
  argument: real=${type.is_real}
  help: complex baseband, or float for a real passband signal.

scheme:
  label: Scheme
  dtype: string
  default: psk4
  schemes: digital
  help: choose one, or type any usual spelling, a variable or an added constellation's name.

sample_rate:
  label: Sample Rate
  dtype: real
  default: samp_rate
  check: sample_rate > 0
  callback: set_sample_rate(${sample_rate})
  help: in Hz. An rx_rate tag replaces it.

samples_per_symbol:
  label: Samples/Symbol
  dtype: real
  default: '4'
  check: samples_per_symbol >= 1
  help: need not be whole.

carrier:
  label: Carrier (cycles/sample)
  dtype: real
  default: '0'
  hide: part
  check: abs(carrier) <= 0.5
  help: the carrier frequency divided by the sample rate. Float samples need one.

pulse:
  label: Pulse
  dtype: raw
  default: "'rrc'"
  options: ["'rrc'", "'rectangular'", "'classic'"]
  option_labels: [Root raised cosine, Rectangular, Classic]
  entries: [ask, psk, qam]
  check: pulse != 'classic' or type == 'float'
  help: Classic is the real waveform of 101 samples a symbol, and needs the Float sample type.

rolloff:
  label: Roll-off
  dtype: real
  default: '0.35'
  hide: part
  entries: [ask, psk, qam]
  check: 0.01 <= rolloff <= 1
  help: of the root raised cosine, 0.01 to 1.

labels:
  label: Labels
  category: Coding
  dtype: raw
  default: "'gray'"
  options: ["'gray'", "'natural'", "'classic'"]
  option_labels: [Gray, Natural, Classic]
  hide: part
  check: labels in ('gray', 'natural', 'classic') or sorted(labels) == list(range(len(labels)))
  help: which bits each point stands for. A list gives each point's label.

differential:
  label: Differential
  category: Coding
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: part
  entries: [ask, psk, qam]
  help: one way to settle the constellation's rotation. Both ends must agree.

sync_word:
  label: Sync Word
  category: Coding
  dtype: string
  default: ''
  hide: ${ 'none' if sync_word else 'part' }
  check: >-
    set(sync_word) <= set('01')
    or (sync_word[:2].lower() == '0x' and int(sync_word, 16) >= 0)
  help: >-
    bits, or hexadecimal after 0x. It is sent once, first; received bits start just after it, in
    the rotation that shows it.

window:
  label: Window
  dtype: int
  default: 2**17
  hide: part
  check: 2**10 <= window <= 2**24
  help: samples searched at once. Longer is surer and finds slower signals; shorter answers sooner.

packet_length:
  label: Packet Length
  dtype: int
  default: '8192'
  hide: part
  check: 16 <= packet_length <= 65536
  help: the most bits in one tagged packet.

method:
  label: Method
  dtype: enum
  options: [likelihood, staged, table]
  option_labels: [Likelihood, Staged (classic method I), Table (classic method II)]
  hide: part
  help: how the histograms become a name. Staged and Table know the classic schemes and FSK.

discriminator:
  label: Discriminator Audio
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: ['No', 'Yes']
  hide: ${ 'part' if type == 'float' else 'all' }
  check: type == 'float' or not discriminator
  help: the input is an FM receiver's audio, so its levels are tones.

recognise_audio:
  label: Recognise Audio
  dtype: bool
  default: 'True'
  options: ['True', 'False']
  option_labels: ['Yes', 'No']
  hide: ${ 'part' if type == 'float' else 'all' }
  help: look whether float samples are a receiver's audio, and then read them so.

layers:
  label: Inner Layers
  dtype: int
  default: '2'
  hide: part
  check: 0 <= layers <= 2
  help: how deep to look for signals inside am, fm and pm, 0 to 2. Reports list them as "inner".

candidates:
  label: Candidates
  category: Hints
  dtype: raw
  default: None
  hide: ${ 'none' if candidates else 'part' }
  check: candidates is None or isinstance(candidates, (list, tuple))
  help: a list of the only schemes to consider, such as ['psk2', 'psk4'].

symbol_rate:
  label: Symbol Rate
  category: Hints
  dtype: raw
  default: None
  hide: ${ 'none' if symbol_rate else 'part' }
  check: symbol_rate is None or 0 < symbol_rate <= sample_rate
  help: in Hz; None searches for it.

carrier_hint:
  label: Carrier
  category: Hints
  dtype: raw
  default: None
  hide: ${ 'part' if carrier_hint is None else 'none' }
  argument: carrier=${carrier_hint}
  check: carrier_hint is None or abs(carrier_hint) <= sample_rate / 2
  help: the offset in Hz; None searches for it.

pulse_hint:
  label: Pulse
  category: Hints
  dtype: raw
  default: None
  options: [None, "'rrc'", "'rectangular'", "'classic'"]
  option_labels: [Find it, Root raised cosine, Rectangular, Classic]
  hide: ${ 'none' if pulse_hint else 'part' }
  entries: [ask, psk, qam]
  argument: pulse=${pulse_hint}
  check: pulse_hint != 'classic' or type == 'float'
  help: Classic is the real waveform of 101 samples a symbol, and needs the Float sample type.

audio_rate:
  label: Audio Rate
  dtype: real
  default: '48000'
  check: audio_rate > 0
  help: in Hz.

analog_carrier:
  label: Carrier (Hz)
  dtype: real
  default: '0'
  argument: carrier=${analog_carrier}
  check: abs(analog_carrier) <= sample_rate / 2 and (type == 'complex' or analog_carrier > 0)
  help: the offset from the centre. Float samples need one.

deviation:
  label: Deviation
  dtype: real
  default: '5000'
  hide: ${ 'none' if scheme == 'fm' else 'all' }
  check: deviation > 0
  help: of fm at full-scale audio, in Hz; about 5000 for voice and 75000 for broadcast.

index:
  label: Index (radians)
  dtype: real
  default: '1'
  hide: ${ 'none' if scheme == 'pm' else 'all' }
  check: 0 < index <= 3.141592653589793
  help: the phase of pm at full-scale audio, up to pi.

key_file:
  label: Key File
  dtype: file_open
  default: ''
  argument: key_file=${key_file} or None
  help: made by "umid keygen"; the same at both ends. Without one, nothing is encrypted.

channel_spacing:
  label: Channel Spacing
  dtype: real
  default: 100e3
  options: [100e3, 2e6]
  option_labels: [100 kHz, 2 MHz (wide)]
  check: sample_rate / 5000 <= channel_spacing <= 0.8 * sample_rate
  help: in Hz; the same at both ends.

code:
  label: Code
  dtype: enum
  options: [unipolar-nrz, unipolar-rz, polar-nrz, polar-rz, manchester, ami, differential]
  option_labels: [Unipolar NRZ, Unipolar RZ, Polar NRZ, Polar RZ, Manchester, Bipolar AMI, Differential]
  default: manchester
  help: in Manchester 0 falls and 1 rises; Differential sends each bit XNOR the output before it.

samples_per_bit:
  label: Samples/Bit
  dtype: int
  default: '2'
  check: samples_per_bit >= 1 and (samples_per_bit % 2 == 0 or not code.endswith(('-rz', 'ester')))
  help: even for RZ and Manchester.

bits:
  label: Bits/Sample
  dtype: int
  default: '8'
  check: 1 <= bits <= 16
  help: 1 to 16, most significant first.

law:
  label: Law
  dtype: enum
  options: [uniform, mu-law, a-law]
  option_labels: [Uniform, Mu-law, A-law]
  help: the smooth curves with mu = 255 and A = 87.6, not G.711's bytes.

gray:
  label: Code
  dtype: bool
  default: 'False'
  options: ['False', 'True']
  option_labels: [Plain, Gray]
  help: how the steps are numbered, from the lowest up.

pcm_rate:
  label: PCM Rate
  dtype: real
  default: '8000'
  check: pcm_rate > 0
  help: coded samples a second.

pulse_rate:
  label: Pulse Rate
  dtype: real
  default: '8000'
  check: 0 < pulse_rate <= sample_rate / 2
  help: in Hz; at least 2.5 times the message's highest frequency.

duty:
  label: Duty Cycle
  dtype: real
  default: '0.25'
  check: 0.001 <= duty <= 1
  help: the part of the time that the pulses last.

hold:
  label: Hold
  dtype: int
  default: '20'
  check: 1 <= hold <= 256
  help: analog samples for each of the converter's.

cutoff:
  label: Cut-off
  dtype: real
  default: '0.25'
  check: 0.02 <= cutoff <= hold / 2
  help: the filter's 3 dB point, divided by the converter's sample rate.

order:
  label: Filter Order
  dtype: int
  default: '4'
  check: 1 <= order <= 10
  help: of the Butterworth filter.
