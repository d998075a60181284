# The K=7 code down to a BER of 1e-12, beside its union bound. What is too rare to count is estimated.
name: K=7 Viterbi down to 1e-12
params:
  ebn0_db: 7.5
  bits: 512
blocks:
  source:   {type: RandomBits, frame_bits: $bits}
  encoder:  {type: ConvEncoder, generators: [171, 133], frame_bits: $bits}
  mapper:   {type: Mapper, modulation: bpsk}
  channel:  {type: Awgn, ebn0_db: $ebn0_db}
  demapper: {type: Demapper, like: mapper}
  decoder:  {type: ViterbiDecoder, like: encoder}
  errors:   {type: ErrorCounter}
  theory:   {type: ConvTheory, like: encoder, ebn0_db: $ebn0_db}
connections:
  - source -> encoder -> mapper -> channel -> demapper -> decoder -> errors
  - source -> errors.reference
sweep:
  ebn0_db: [3, 3.5, 4, 4.5, 5.25, 6, 6.75, 7.6]
rare: {along: ebn0_db}
stop: {precision: 0.2, max_frames: 300000}
plots:
  - name: ber
    x: ebn0_db
    curves:
      - {y: theory.ber, label: union bound}
      - {y: errors.ber, label: simulated, style: scatter}
