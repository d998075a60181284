# A coded OFDM link over the 15-path power line, whose receiver is told nothing. It finds each packet after a random
# gap and an unknown delay, follows a clock that is 50 ppm fast, and estimates the channel and the noise.
# `ideal` gets the same frames over the same line, and is told all of that. Eb/N0 counts the pilots for both, and the
# preamble for `estimated` alone.
# Try --set ppm=-150, --set block_symbols=1, or --set modulation=16qam.
name: A receiver that is told nothing, over the 15-path power line
params:
  ebn0_db: 18
  ppm: 50
  delay: 7.3 us       # up to about 1 ms, half the distance between packets, by which the counter matches them
  block_symbols: 4    # whole symbols of pilots, before 32 of QPSK
  modulation: qpsk
  preset: 15-path
blocks:
  source:      {type: RandomBits, frame_bits: 12282}
  encoder:     {type: ConvEncoder, generators: [171, 133]}
  interleaver: {type: RandomInterleaver}
  mapper:      {type: Mapper, modulation: $modulation}
  pilots:      {type: PilotInserter, like: modulator, block_symbols: $block_symbols}
  modulator:   {type: OfdmModulator, real: true, sample_rate: 25 MHz, fft_size: 1024, prefix: 256,
                first_carrier: 74, last_carrier: 457}    # 384 carriers from 1.8 to 11.2 MHz
  preamble:    {type: AddPreamble, period: 256}
  gaps:        {type: JoinPackets, gap: 100 us, random_gap: 100 us}

  channel: {type: MultipathChannel, preset: $preset}
  clock:   {type: ClockOffset, ppm: $ppm, delay: $delay}
  noise:   {type: Awgn, ebn0_db: $ebn0_db}

  detector:      {type: PreambleDetector}
  demodulator:   {type: OfdmDemodulator, like: modulator, advance: 48}    # room for early echoes, and for the drift
  tracker:       {type: OffsetTracker, like: pilots, modulation: $modulation}
  estimator:     {type: ChannelEstimator, like: pilots}
  equalizer:     {type: OneTapEqualizer}
  demapper:      {type: Demapper, like: mapper}
  deinterleaver: {type: RandomDeinterleaver, like: interleaver}
  decoder:       {type: ViterbiDecoder, like: encoder}
  estimated:     {type: PacketCounter}

  ideal_channel:       {type: MultipathChannel, like: channel}
  ideal_noise:         {type: Awgn, like: noise}
  ideal_demodulator:   {type: OfdmDemodulator, like: modulator}
  remover:             {type: PilotRemover, like: pilots}
  ideal_equalizer:     {type: OneTapEqualizer}
  ideal_demapper:      {type: Demapper, like: mapper}
  ideal_deinterleaver: {type: RandomDeinterleaver, like: interleaver}
  ideal_decoder:       {type: ViterbiDecoder, like: encoder}
  ideal:               {type: ErrorCounter}
connections:
  - source -> encoder -> interleaver -> mapper -> pilots -> modulator -> preamble -> gaps
  - gaps -> channel -> clock -> noise -> detector
  - detector -> demodulator -> tracker -> estimator -> equalizer -> demapper -> deinterleaver -> decoder -> estimated
  - estimator.gains -> equalizer.gains
  - estimator.variance -> demapper.variance
  - source -> estimated.reference
  - gaps.sent -> estimated.sent
  - modulator -> ideal_channel -> ideal_noise -> ideal_demodulator -> remover -> ideal_equalizer -> ideal_demapper
  - ideal_demapper -> ideal_deinterleaver -> ideal_decoder -> ideal
  - source -> ideal.reference
sweep:
  ebn0_db: {from: 15, to: 21, step: 1}
stop: {frame_errors: 300, max_frames: 2000}
plots:
  - {x: ebn0_db, y: [ideal.ber, estimated.ber]}
