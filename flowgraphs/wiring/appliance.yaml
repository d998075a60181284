# What plugging in an appliance does. It stands in the lounge, on the way from the hall to the kitchen.
# mains_cycle.yaml has appliances that change with the mains.
name: Plugging in an appliance
params:
  appliance: none
blocks:
  link: {type: link.yaml, network_params: {appliance: $appliance}}
sweep:
  appliance: [none, lamp, heater, charger]
stop: {max_frames: 2000}
plots:
  - {name: response, x: link.line.frequencies, y: link.line.response_db, x_label: Frequency (Hz), y_label: Gain (dB)}
  - {name: noise, x: link.line.frequencies, y: link.line.noise_dbm_hz, x_label: Frequency (Hz),
     y_label: Appliances' noise at the receiver (dBm/Hz)}
  - {name: impedance, x: link.line.frequencies, y: link.line.impedance_ohms, y_scale: log, x_label: Frequency (Hz),
     y_label: Impedance that the transmitter sees (Ω)}
  - {name: throughput, x: appliance, y: link.loading.bit_rate, style: scatter, y_label: Bit rate (bit/s)}
  - {name: network, y: link.line.picture, style: picture, where: {appliance: charger}}
