# Uncoded 16-QAM OFDM in alpha-stable noise, behind a blanker that is tuned from the noise's description.
# The noise has no variance, so its level is a geometric SNR. At alpha = 2 that would be the usual SNR.
name: Blanking in alpha-stable noise
params:
  alpha: 1.5
  geometric_snr_db: 20
blocks:
  source:      {type: RandomBits, frame_bits: 4096}
  mapper:      {type: Mapper, modulation: 16qam}
  modulator:   {type: OfdmModulator, fft_size: 256}
  noise:       {type: AlphaStableNoise, alpha: $alpha, geometric_snr_db: $geometric_snr_db}
  blanker:     {type: Blanker}
  demodulator: {type: OfdmDemodulator, like: modulator}
  demapper:    {type: Demapper, like: mapper}
  decision:    {type: HardDecision}
  errors:      {type: ErrorCounter}
connections:
  - source -> mapper -> modulator -> noise -> blanker -> demodulator -> demapper -> decision -> errors
  - source -> errors.reference
sweep:
  alpha: [0.8, 1.2, 1.6]
  geometric_snr_db: {from: 8, to: 32, step: 4}
stop: {frame_errors: 100, max_frames: 1000}
plots:
  - {x: geometric_snr_db, y: errors.ber, x_label: Geometric SNR (dB)}
