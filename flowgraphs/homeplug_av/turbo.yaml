# The turbo code of HomePlug AV and Green PHY, with BPSK in white noise. A frame is one block.
# The higher rate needs more: --set rate=16/21 --set 'ebn0_db=[2, 2.2, 2.4, 2.6]'
name: HomePlug AV turbo code over AWGN
params:
  block_bytes: 520       # or 136, or 16 for the frame control
  rate: 1/2              # or 16/21
  algorithm: map         # or max-log
  iterations: 8
  ebn0_db: 1.0
blocks:
  source:   {type: RandomBits, frame_bits: 8 * $block_bytes}
  encoder:  {type: HomePlugAvTurboEncoder, block_bytes: $block_bytes, rate: $rate}
  mapper:   {type: Mapper, modulation: bpsk}
  channel:  {type: Awgn, ebn0_db: $ebn0_db}
  demapper: {type: Demapper, like: mapper}
  decoder:  {type: HomePlugAvTurboDecoder, like: encoder, algorithm: $algorithm, iterations: $iterations}
  errors:   {type: ErrorCounter}
connections:
  - source -> encoder -> mapper -> channel -> demapper -> decoder -> errors
  - source -> errors.reference
sweep:
  ebn0_db: {from: 0.4, to: 1.2, step: 0.1}
stop: {frame_errors: 100, max_frames: 2e4}
plots:
  - {name: errors, x: ebn0_db, y: [errors.fer, errors.ber], labels: [blocks, bits], y_label: Error rate}
  - {name: iterations, x: ebn0_db, y: decoder.mean_iterations, y_label: Mean iterations}
