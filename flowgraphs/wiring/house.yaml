# What an adaptive OFDM modem achieves between each pair of sockets in a house. Each direction is loaded for its own
# channel and noise, and real bits are then sent. The rates are uncoded, for a gap of 9.8 dB and a margin of 1 dB.
# Try: --set network=my_house.yaml --set "transmitter=[a,b]" --set "receiver=[a,b]"
name: Throughput between the sockets of a house
params:
  network: networks/house.yaml
  transmitter: hall
  receiver: attic
  mask_dbm_hz: -55
blocks:
  link: {type: link.yaml, network: $network, transmitter: $transmitter, receiver: $receiver, mask_dbm_hz: $mask_dbm_hz}
sweep:
  transmitter: [hall, lounge, kitchen, bedroom, study, attic, garage]
  receiver: [hall, lounge, kitchen, bedroom, study, attic, garage]
stop: {max_frames: 100}
plots:
  - {name: throughput, style: heatmap, x: receiver, y: link.loading.bit_rate}
  - {name: gain, title: Mean gain over the carriers that each link uses, style: heatmap, x: receiver, y: link.line.gain_db}
