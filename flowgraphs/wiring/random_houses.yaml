# Gain, delay spread and Shannon's capacity between two sockets, over random houses of three sizes.
# The signal is -55 dBm/Hz from 1.8 to 30 MHz. Each batch is one frame, and meets a new house.
name: Capacity over random houses
params:
  circuits: 5
  houses: 200
  mask_dbm_hz: -55
blocks:
  source:    {type: RandomSymbols, modulation: qpsk, frame_symbols: 1155}
  modulator: {type: OfdmModulator, sample_rate: 37.5 MHz, fft_size: 1536, first_carrier: -577, last_carrier: 577}
  line:      {type: RandomWiringChannel, circuits: $circuits, centre_frequency: 15.9 MHz}
  noise:     {type: ColouredNoise, preset: worst, unit_dbm_hz: $mask_dbm_hz}
  limit:     {type: CapacityMeter}
connections:
  - source -> modulator -> line -> noise -> limit
sweep:
  circuits: [2, 5, 10]
batch_frames: 1
stop: {max_frames: $houses}
plots:
  - {name: capacity, y: limit.capacities, style: cdf, x_label: Capacity (bit/s), y_label: Share of houses}
  - {name: gain, y: line.gains_db, style: cdf, x_label: Mean gain (dB), y_label: Share of houses}
  - {name: delay_spread, y: line.delay_spreads, style: cdf, x_label: RMS delay spread (s), y_label: Share of houses}
