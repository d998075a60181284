# How often an OFDM symbol's peak exceeds its mean power by so much, for three numbers of carriers.
# With --set oversampling=1 the curves lie near the closed form for N independent samples, 1 - (1 - exp(-PAPR))^N.
name: PAPR of OFDM
params:
  modulation: qpsk
  carriers: 256
  oversampling: 4   # to find the peaks between the samples
blocks:
  source:    {type: RandomSymbols, modulation: $modulation, frame_symbols: $carriers}
  modulator: {type: OfdmModulator, fft_size: $carriers}
  peaks:     {type: PaprMeter, oversampling: $oversampling}
connections:
  - source -> modulator -> peaks
sweep:
  carriers: [64, 256, 1024]
stop: {max_frames: 1e5}
plots:
  - {name: papr, x: peaks.level_db, y: peaks.ccdf, y_scale: log, x_label: PAPR (dB), y_label: Share of symbols above}
