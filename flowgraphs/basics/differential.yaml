# Uncoded differential PSK on one carrier over white Gaussian noise, beside its closed forms.
# The receiver compares each symbol with the one before, and needs no phase. Each frame's reference symbol counts in Eb.
name: Differential PSK over AWGN
params:
  modulation: dqpsk
  ebn0_db: 8
blocks:
  source:   {type: RandomBits, frame_bits: 12288}
  mapper:   {type: DifferentialMapper, modulation: $modulation}
  channel:  {type: Awgn, ebn0_db: $ebn0_db}
  demapper: {type: DifferentialDemapper, like: mapper}
  decision: {type: HardDecision}
  errors:   {type: ErrorCounter}
connections:
  - source -> mapper -> channel -> demapper -> decision -> errors
  - source -> errors.reference
sweep:
  modulation: [dbpsk, dqpsk, d8psk]
  ebn0_db: {from: 0, to: 16, step: 1}
stop: {bit_errors: 1000, max_frames: 4000}
plots:
  - {x: ebn0_db, y: errors.ber, style: scatter, theory: [dbpsk, dqpsk, d8psk], y_range: [1e-7, 0.4]}
