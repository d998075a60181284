# Packets lost in each mode, on a flat line with white, class A or cyclostationary noise. The receiver finds the packets
# by itself, and one that it misses counts as lost. A frame is one packet.
# Try: --set band=fcc --set mode=[coherent-robust,bpsk,qpsk,8psk]
name: G3-PLC packet errors
params:
  band: cenelec-a
  mode: robust
  noise: white       # see line_noise.yaml
  snr_db: 0          # a packet's power, over the mean noise in the band
  packet_bytes: 100
blocks:
  source:      {type: RandomBits, frame_bits: 8 * $packet_bytes}
  data:        {type: PackBits}
  transmitter: {type: transmitter.yaml, band: $band, mode: $mode, packet_bytes: $packet_bytes, random_gap: 10 ms}
  line:        {type: line_noise.yaml, band: $band, noise: $noise, snr_db: $snr_db}
  receiver:    {type: receiver.yaml, band: $band}
  errors:      {type: ErrorCounter, tail: pad}  # the last packets may never come
connections:
  - source -> data -> transmitter -> line -> receiver -> errors
  - receiver.missing -> errors.missing
  - data -> errors.reference
sweep:
  noise: [white, class-a, cyclostationary]
  mode: [robust, dbpsk, dqpsk, d8psk]
  snr_db: {from: -20, to: 12, step: 1}
stop: {frame_errors: 25, max_frames: 400, skip_after_clean: true}
batch_frames: 25
plots:
  - {name: white, title: White noise, where: {noise: white}, x: snr_db, y: errors.fer, x_label: SNR in the band (dB), y_label: Packet error rate}
  - {name: class_a, title: Class A noise, where: {noise: class-a}, x: snr_db, y: errors.fer, x_label: SNR in the band (dB), y_label: Packet error rate}
  - {name: cyclostationary, title: Cyclostationary noise, where: {noise: cyclostationary}, x: snr_db, y: errors.fer, x_label: SNR in the band (dB), y_label: Packet error rate}
