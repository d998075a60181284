# Bits from one node of a network to another, by a modem that loads each carrier for the line that it meets.
# The other flowgraphs here use it as a block. Try: --set transmitter=kitchen --set receiver=garage
name: A bit-loaded link over the wiring
params:
  network: networks/house.yaml
  network_params: {}
  transmitter: hall
  receiver: kitchen
  transmitter_impedance: 50
  frozen_degrees: null
  mask_dbm_hz: -55
  noise_dbm_hz: -125   # the background at the receiver, beside the appliances' own noise
  max_bits: 12
  sample_rate: 75 MHz  # 1155 carriers from 1.8 to 30 MHz
  fft_size: 3072
  prefix: 417
  first_carrier: 74
  last_carrier: 1228
blocks:
  loading:
    {type: BitLoading, modulator: modulator, channel: line, noise: noise, mask_dbm_hz: $mask_dbm_hz, margin_db: 1,
     max_bits: $max_bits}
  source:      {type: RandomBits, frame_bits: 4096}
  mapper:      {type: LoadedMapper, loading: loading, tail: pad}
  spreader:    {type: HadamardSpreader, like: mapper}
  modulator:
    {type: OfdmModulator, real: true, sample_rate: $sample_rate, fft_size: $fft_size, prefix: $prefix,
     first_carrier: $first_carrier, last_carrier: $last_carrier}
  line:
    type: WiringChannel
    network: $network
    params: $network_params
    transmitter: $transmitter
    receiver: $receiver
    transmitter_impedance: $transmitter_impedance
    frozen_degrees: $frozen_degrees
  noise:       {type: ColouredNoise, a_dbm_hz: $noise_dbm_hz}
  demodulator: {type: OfdmDemodulator, like: modulator}
  despreader:  {type: HadamardDespreader, like: spreader}
  demapper:    {type: LoadedDemapper, like: mapper}
  errors:      {type: ErrorCounter, tail: drop}   # the last symbol's padding ends here
connections:
  - source -> mapper -> spreader -> modulator -> line -> noise -> demodulator -> despreader -> demapper -> errors
  - source -> errors.reference
stop: {max_frames: 2000}
