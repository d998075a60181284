# RS(255,239) down to a word error rate of 1e-12, beside its closed form. What is too rare to count is estimated.
name: Reed-Solomon down to 1e-12
params:
  ebn0_db: 8.7
  n: 255
  k: 239
blocks:
  source:   {type: RandomBits, frame_bits: 8 * $k}
  data:     {type: PackBits}
  encoder:  {type: RsEncoder, n: $n, k: $k}
  bits:     {type: UnpackBits}
  mapper:   {type: Mapper, modulation: bpsk}
  channel:  {type: Awgn, ebn0_db: $ebn0_db}
  demapper: {type: Demapper, like: mapper}
  decide:   {type: HardDecision}
  bytes:    {type: PackBits}
  decoder:  {type: RsDecoder, like: encoder}
  errors:   {type: ErrorCounter}
  theory:   {type: RsTheory, like: encoder, ebn0_db: $ebn0_db}
connections:
  - source -> data -> encoder -> bits -> mapper -> channel -> demapper -> decide -> bytes -> decoder -> errors
  - data -> errors.reference
sweep:
  ebn0_db: [6, 6.4, 6.8, 7.4, 8, 8.7]
rare: {along: ebn0_db}
stop: {precision: 0.25, max_frames: 200000}
plots:
  - name: word_errors
    x: ebn0_db
    y_label: Word error rate
    curves:
      - {y: theory.fer, label: closed form}
      - {y: errors.fer, label: simulated, style: scatter}
