# What random power lines could carry from 2 to 20 MHz, and what 16-QAM with an ideal code does carry on them.
# Each batch is one frame, and meets a new channel. A unit of power stands for the mask's level.
name: Capacity over random channels
params:
  channels: 300
  mask_dbm_hz: -55
  noise_dbm_hz: -60
  modulation: 16qam
blocks:
  source:      {type: RandomBits, frame_bits: 17712}
  mapper:      {type: Mapper, modulation: $modulation}
  modulator:   {type: OfdmModulator, sample_rate: 25 MHz, fft_size: 1024, prefix: 160,
                first_carrier: -369, last_carrier: 368}
  line:        {type: RandomMultipathChannel, centre_frequency: 11 MHz}
  noise:       {type: ColouredNoise, a_dbm_hz: $noise_dbm_hz, unit_dbm_hz: $mask_dbm_hz}
  demodulator: {type: OfdmDemodulator, like: modulator}
  demapper:    {type: Demapper, like: mapper}

  flat:     {type: CapacityMeter}
  filled:   {type: CapacityMeter, water_filling: true}
  achieved: {type: RateMeter, like: mapper}

  flat_draws:     {type: MetricDistribution, of: flat, metric: capacity}
  filled_draws:   {type: MetricDistribution, of: filled, metric: capacity}
  achieved_draws: {type: MetricDistribution, of: achieved, metric: rate, threshold: 30e6}
connections:
  - source -> mapper -> modulator -> line -> noise -> demodulator -> demapper -> achieved
  - source -> achieved.reference
  - noise -> flat
  - noise -> filled
batch_frames: 1
stop: {max_frames: $channels}
plots:
  - name: capacity
    style: cdf
    y: [filled_draws.capacity, flat_draws.capacity, achieved_draws.rate]
    labels: ["Capacity, with water-filling", "Capacity, at the mask", "Achievable, with the prefix"]
    y_label: Share of channels at or below
