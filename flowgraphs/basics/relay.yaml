# QPSK over two hops, through a relay that amplifies or one that decides, beside the direct path.
# Each node sends with unit power. With p the BER of one hop, the deciding relay gives 2p(1 - p). The amplifying one
# is like a single hop at SNR² / (2 SNR + 1).
name: A relay halfway along the line
params:
  snr_db: 10       # of one hop
  hop_loss_db: 8   # which the direct path meets twice
  hop: 10 ** (-$hop_loss_db / 20)
  noise: $hop ** 2 / 10 ** ($snr_db / 10)
blocks:
  source:  {type: RandomBits, frame_bits: 4096}
  mapper:  {type: Mapper, modulation: qpsk}
  first:   {type: hop.yaml, gain: $hop, noise: $noise}

  amplifier: {type: Gain, gain: ($hop ** 2 + $noise) ** -0.5}
  amplified: {type: hop.yaml, like: second}   # the same noise as the other relay's signal meets

  remapper: {type: Mapper, like: mapper}
  second:   {type: hop.yaml, gain: $hop, noise: $noise}

  whole:   {type: hop.yaml, gain: $hop ** 2, noise: $noise}

  direct:  {type: ErrorCounter}
  amplify: {type: ErrorCounter}
  decide:  {type: ErrorCounter}
connections:
  - source -> mapper -> whole -> direct
  - mapper -> first
  - first.samples -> amplifier -> amplified -> amplify
  - first.bits -> remapper -> second -> decide
  - source -> direct.reference
  - source -> amplify.reference
  - source -> decide.reference
sweep:
  snr_db: {from: 4, to: 16, step: 1}
stop: {bit_errors: 400, max_frames: 1e4}
plots:
  - {x: snr_db, y: [direct.ber, amplify.ber, decide.ber], x_label: SNR of one hop (dB),
     labels: [No relay, Amplify and forward, Decide and forward]}
