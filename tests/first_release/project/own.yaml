name: A user's blocks
params: {by: 1}
blocks:
  source:   {type: RandomBits, frame_bits: 200}
  mapper:   {type: Mapper, modulation: bpsk}
  scale:    {type: own.py:Scale, by: $by}
  channel:  {type: Awgn, ebn0_db: 3}
  demapper: {type: Demapper, like: mapper}
  slicer:   {type: HardDecision}
  errors:   {type: own.py:Counter}
connections:
  - source -> mapper -> scale -> channel -> demapper -> slicer -> errors
  - source -> errors.reference
# 0.1.0 did not see the gain of 1.5, and gave too few errors for it.
sweep: {by: [1, 1.5]}
stop: {max_frames: 100}
batch_frames: 20
plots: []
