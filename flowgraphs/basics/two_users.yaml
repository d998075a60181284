# Two users send QPSK at once, and the far one arrives weaker. The receiver decides the near one's bits with the other
# as interference, subtracts what they would have sent, and then decides the far one's.
# Try --set cancel=false, with which the far user is lost.
name: Two users, with successive cancellation
params:
  snr_db: 16     # of the near user alone
  far_loss_db: 6
  cancel: true
blocks:
  near_bits:   {type: RandomBits, frame_bits: 4096}
  near_mapper: {type: Mapper, modulation: qpsk}
  far_bits:    {type: RandomBits, frame_bits: 4096}
  far_mapper:  {type: Mapper, modulation: qpsk}
  far_line:    {type: Gain, gain: 10 ** (-$far_loss_db / 20)}
  wire:        {type: Add}
  noise:       {type: Awgn, variance: 10 ** (-$snr_db / 10)}

  near_demapper: {type: Demapper, like: near_mapper}
  near_decision: {type: HardDecision}
  remapper:      {type: Mapper, like: near_mapper}
  negate:        {type: Gain, gain: -1}
  subtract:      {type: Add, enabled: $cancel}
  far_demapper:  {type: Demapper, like: far_mapper}
  far_decision:  {type: HardDecision}

  near: {type: ErrorCounter}
  far:  {type: ErrorCounter}
connections:
  - near_bits -> near_mapper -> wire -> noise -> near_demapper -> near_decision -> near
  - far_bits -> far_mapper -> far_line -> wire.in2
  - near_decision -> remapper -> negate -> subtract.in2
  - noise -> subtract -> far_demapper -> far_decision -> far
  - near_bits -> near.reference
  - far_bits -> far.reference
sweep:
  far_loss_db: [3, 6]
  snr_db: {from: 6, to: 24, step: 2}
stop: {bit_errors: 400, max_frames: 3000, skip_after_clean: true}
plots:
  - {x: snr_db, y: [near.ber, far.ber], labels: [Near user, Far user], x_label: SNR of the near user alone (dB)}
