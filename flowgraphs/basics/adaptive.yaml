# A modem that loads its carriers for each random power line that it meets, and then sends real bits.
# Each batch meets a new channel. The rates are uncoded, for a gap of 9.8 dB. Try --set loading.gap_db=6.
name: Bit loading on random channels
params:
  channels: 200
  mask_dbm_hz: -55
  noise_dbm_hz: -90
blocks:
  loading:     {type: BitLoading, modulator: modulator, channel: line, noise: noise, mask_dbm_hz: $mask_dbm_hz}
  source:      {type: RandomBits, frame_bits: 100000}
  mapper:      {type: LoadedMapper, loading: loading, tail: pad}
  spreader:    {type: HadamardSpreader, like: mapper}
  modulator:   {type: OfdmModulator, real: true, sample_rate: 50 MHz, fft_size: 2048, prefix: 320,
                first_carrier: 82, last_carrier: 819}   # 738 carriers from 2 to 20 MHz
  line:        {type: RandomMultipathChannel}
  noise:       {type: ColouredNoise, a_dbm_hz: $noise_dbm_hz}
  demodulator: {type: OfdmDemodulator, like: modulator}
  despreader:  {type: HadamardDespreader, like: spreader}
  demapper:    {type: LoadedDemapper, like: mapper}
  errors:      {type: ErrorCounter, tail: drop}   # the last symbol's padding ends here
  rates:       {type: MetricDistribution, of: loading, metric: bit_rate, threshold: 135e6}
connections:
  - source -> mapper -> spreader -> modulator -> line -> noise -> demodulator -> despreader -> demapper -> errors
  - source -> errors.reference
batch_frames: 1
stop: {max_frames: $channels}
