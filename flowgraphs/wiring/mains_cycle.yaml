# A dimmer that switches and a motor that swings, with the mains held at each phase in turn. These are the rates of a
# modem that knows the channel at each moment, and has a loading for each.
# For a modem that knows only the mean channel, let the mains run: --set frozen_degrees=null
name: Appliances that change with the mains
params:
  appliance: dimmer
  frozen_degrees: 0
blocks:
  link: {type: link.yaml, network_params: {appliance: $appliance}, frozen_degrees: $frozen_degrees}
sweep:
  appliance: [dimmer, motor]
  frozen_degrees: {from: 0, to: 170, step: 10}
stop: {max_frames: 100}
plots:
  - {name: throughput, x: frozen_degrees, y: link.loading.bit_rate, x_label: Mains phase (degrees),
     y_label: Bit rate (bit/s)}
  - {name: gain, x: frozen_degrees, y: link.line.gain_db, x_label: Mains phase (degrees), y_label: Mean gain (dB)}
