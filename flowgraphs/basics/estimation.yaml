# What it costs to estimate the channel: a coded OFDM link over the 15-path power line, with three receivers on the
# same samples. `ideal` is told the channel and the noise. `ls` and `lmmse` find both from the pilots of each frame.
# Eb/N0 counts the pilots for all three, so the gaps between the curves are the estimates' errors alone.
# Try --set block_symbols=1, or --set modulation=16qam.
name: Channel estimation over the 15-path power line
params:
  ebn0_db: 18
  block_symbols: 2    # whole symbols of pilots, before each 8 of QPSK
  modulation: qpsk
  preset: 15-path
blocks:
  source:      {type: RandomBits, frame_bits: 3066}
  encoder:     {type: ConvEncoder, generators: [171, 133]}
  interleaver: {type: RandomInterleaver}
  mapper:      {type: Mapper, modulation: $modulation}
  pilots:      {type: PilotInserter, like: modulator, block_symbols: $block_symbols}
  modulator:   {type: OfdmModulator, real: true, sample_rate: 25 MHz, fft_size: 1024, prefix: 256,
                first_carrier: 74, last_carrier: 457}    # 384 carriers from 1.8 to 11.2 MHz
  channel:     {type: MultipathChannel, preset: $preset}
  noise:       {type: Awgn, ebn0_db: $ebn0_db}
  demodulator: {type: OfdmDemodulator, like: modulator, advance: 32}

  remover:             {type: PilotRemover, like: pilots}
  ideal_equalizer:     {type: OneTapEqualizer}
  ideal_demapper:      {type: Demapper, like: mapper}
  ideal_deinterleaver: {type: RandomDeinterleaver, like: interleaver}
  ideal_decoder:       {type: ViterbiDecoder, like: encoder}
  ideal:               {type: ErrorCounter}

  ls_estimator:     {type: ChannelEstimator, like: pilots, method: ls}
  ls_equalizer:     {type: OneTapEqualizer}
  ls_demapper:      {type: Demapper, like: mapper}
  ls_deinterleaver: {type: RandomDeinterleaver, like: interleaver}
  ls_decoder:       {type: ViterbiDecoder, like: encoder}
  ls:               {type: ErrorCounter}

  lmmse_estimator:     {type: ChannelEstimator, like: pilots, method: lmmse}
  lmmse_equalizer:     {type: OneTapEqualizer}
  lmmse_demapper:      {type: Demapper, like: mapper}
  lmmse_deinterleaver: {type: RandomDeinterleaver, like: interleaver}
  lmmse_decoder:       {type: ViterbiDecoder, like: encoder}
  lmmse:               {type: ErrorCounter}
connections:
  - source -> encoder -> interleaver -> mapper -> pilots -> modulator -> channel -> noise -> demodulator
  - demodulator -> remover -> ideal_equalizer -> ideal_demapper -> ideal_deinterleaver -> ideal_decoder -> ideal
  - demodulator -> ls_estimator -> ls_equalizer -> ls_demapper -> ls_deinterleaver -> ls_decoder -> ls
  - ls_estimator.gains -> ls_equalizer.gains
  - ls_estimator.variance -> ls_demapper.variance
  - demodulator -> lmmse_estimator -> lmmse_equalizer -> lmmse_demapper -> lmmse_deinterleaver -> lmmse_decoder -> lmmse
  - lmmse_estimator.gains -> lmmse_equalizer.gains
  - lmmse_estimator.variance -> lmmse_demapper.variance
  - source -> ideal.reference
  - source -> ls.reference
  - source -> lmmse.reference
sweep:
  ebn0_db: {from: 13, to: 22, step: 1}
stop: {frame_errors: 300, max_frames: 5000}
plots:
  - {x: ebn0_db, y: [ideal.ber, ls.ber, lmmse.ber]}
