# LTE's turbo code at rate 1/3, with BPSK in white noise. The twelve tail bits count in Eb.
# For another frame length, give its interleaver too: --set k=1024 --set f1=31 --set f2=64
name: LTE turbo code over AWGN
params:
  ebn0_db: 0.6
  k: 6144                # data bits in a frame
  f1: 263
  f2: 480
  algorithm: max-log     # or map
  scale: 0.75            # of max-log's extrinsic LLRs
  iterations: 6
  early_stop: true
blocks:
  source:   {type: RandomBits, frame_bits: $k}
  encoder:  {type: TurboEncoder, generators: [15], feedback: 13, qpp: [$f1, $f2]}
  mapper:   {type: Mapper, modulation: bpsk}
  channel:  {type: Awgn, ebn0_db: $ebn0_db}
  demapper: {type: Demapper, like: mapper}
  decoder:
    type: TurboDecoder
    like: encoder
    algorithm: $algorithm
    scale: $scale
    iterations: $iterations
    early_stop: $early_stop
  errors:   {type: ErrorCounter}
connections:
  - source -> encoder -> mapper -> channel -> demapper -> decoder -> errors
  - source -> errors.reference
sweep:
  ebn0_db: {from: 0.2, to: 0.8, step: 0.1}
stop: {frame_errors: 100, max_frames: 3e4}
plots:
  - {name: errors, x: ebn0_db, y: [errors.fer, errors.ber], labels: [frames, bits], y_label: Error rate}
  - {name: iterations, x: ebn0_db, y: decoder.mean_iterations, y_label: Mean iterations}
