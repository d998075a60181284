# The Eb/N0 that coded OFDM needs for a BER of 1e-4, against the probability p that an impulse hits a sample, with and
# without a blanker. Both receivers get the same samples, and the search gives the blanker's gain in dB.
name: Eb/N0 needed under impulses
params:
  ebn0_db: 6
  p: 0.001
  sinr_db: -10      # signal power over the power of an impulse
blocks:
  source:      {type: RandomBits, frame_bits: 1018}    # four OFDM symbols
  encoder:     {type: ConvEncoder, generators: [171, 133]}
  interleaver: {type: RandomInterleaver}
  mapper:      {type: Mapper, modulation: qpsk}
  modulator:   {type: OfdmModulator, fft_size: 256}
  background:  {type: Awgn, ebn0_db: $ebn0_db}
  impulses:    {type: BernoulliGaussianNoise, p: $p, sinr_db: $sinr_db}
  blanker:     {type: Blanker}

  plain_fft:      {type: OfdmDemodulator, like: modulator}
  plain_llrs:     {type: Demapper, like: mapper}
  plain_order:    {type: RandomDeinterleaver, like: interleaver}
  plain_decoder:  {type: ViterbiDecoder, like: encoder}
  plain:          {type: ErrorCounter}

  blanked_fft:     {type: OfdmDemodulator, like: modulator}
  blanked_llrs:    {type: Demapper, like: mapper}
  blanked_order:   {type: RandomDeinterleaver, like: interleaver}
  blanked_decoder: {type: ViterbiDecoder, like: encoder}
  blanked:         {type: ErrorCounter}
connections:
  - source -> encoder -> interleaver -> mapper -> modulator -> background -> impulses
  - impulses -> plain_fft -> plain_llrs -> plain_order -> plain_decoder -> plain
  - impulses -> blanker -> blanked_fft -> blanked_llrs -> blanked_order -> blanked_decoder -> blanked
  - source -> plain.reference
  - source -> blanked.reference
sweep:
  p: [0.001, 0.002, 0.005, 0.01, 0.02]
find: {param: ebn0_db, between: [0, 20], metric: blanked.ber, versus: plain.ber, equals: 1e-4, within: 0.1}
plots:
  - name: required
    x: p
    x_scale: log
    y: [find.versus, find.value]
    labels: [no blanker, blanker]
    x_label: Probability of an impulse
    y_label: Eb/N0 for a BER of 1e-4 (dB)
