name: Library blocks
blocks:
  source:   {type: RandomBits, frame_bits: 200}
  mapper:   {type: Mapper, modulation: qpsk}
  channel:  {type: Awgn, ebn0_db: $ebn0_db}
  spread:   {type: HistogramProbe, bins: 8}
  demapper: {type: Demapper, like: mapper}
  slicer:   {type: HardDecision}
  errors:   {type: ErrorCounter}
connections:
  - source -> mapper -> channel -> spread -> demapper -> slicer -> errors
  - source -> errors.reference
sweep: {ebn0_db: [15, 4, 7]}
stop: {frame_errors: 50, max_frames: 400}
batch_frames: 20
plots: []
