# Packets lost in each mode, on a flat line with white, class A or cyclostationary noise. The receiver finds the packets
# by itself, and one that it misses counts as lost. A frame is one packet.
# Each curve has its own levels. For others, replace the sweep: --set 'sweep={snr_db: [0, 2, 4]}' --set mode=bpsk
name: G3-PLC packet errors
params:
  band: cenelec-a
  mode: robust
  noise: white       # see line_noise.yaml
  packet_bytes: 100
  point: 0
  levels:            # the first of each curve and its step, in dB
    white:
      {robust: [-2.75, 0.25], dbpsk: [1.25, 0.25], dqpsk: [4.25, 0.25], d8psk: [7.5, 0.25],
       coherent-robust: [-6, 0.5], bpsk: [-1.75, 0.25], qpsk: [1.5, 0.25], 8psk: [5.25, 0.25]}
    class-a:
      {robust: [-12, 0.25], dbpsk: [-7.75, 0.25], dqpsk: [-4.5, 0.5], d8psk: [0, 0.5],
       coherent-robust: [-15.5, 0.5], bpsk: [-11.5, 0.5], qpsk: [-8, 0.5], 8psk: [-3.5, 0.75]}
    cyclostationary:
      {robust: [-18.5, 0.5], dbpsk: [-11.5, 0.5], dqpsk: [-7.5, 0.5], d8psk: [-4, 1],
       coherent-robust: [-21, 0.75], bpsk: [-14.5, 0.5], qpsk: [-10.5, 0.75], 8psk: [-6, 1]}
    mild:
      {robust: [-7, 0.5], dbpsk: [-3, 0.5], dqpsk: [0, 0.5], d8psk: [4, 0.5],
       coherent-robust: [-10, 0.5], bpsk: [-6, 0.5], qpsk: [-3, 0.5], 8psk: [2, 0.5]}
  # A packet's power, over the mean noise in the band.
  snr_db: $levels[$noise][$mode][0] + $point * $levels[$noise][$mode][1]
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
  mode: [robust, dbpsk, dqpsk, d8psk, coherent-robust, bpsk, qpsk, 8psk]
  point: {from: 0, to: 8}
stop: {frame_errors: 25, max_frames: 300, skip_after_clean: true}
batch_frames: 50
plots:
  - name: white
    title: White noise
    where: {noise: white}
    x_label: &x SNR in the band (dB)
    y_label: &y Packet error rate
    curves: &modes
      - {x: snr_db, y: errors.fer, label: robust, where: {mode: robust}}
      - {x: snr_db, y: errors.fer, label: dbpsk, where: {mode: dbpsk}}
      - {x: snr_db, y: errors.fer, label: dqpsk, where: {mode: dqpsk}}
      - {x: snr_db, y: errors.fer, label: d8psk, where: {mode: d8psk}}
      - {x: snr_db, y: errors.fer, label: coherent-robust, where: {mode: coherent-robust}}
      - {x: snr_db, y: errors.fer, label: bpsk, where: {mode: bpsk}}
      - {x: snr_db, y: errors.fer, label: qpsk, where: {mode: qpsk}}
      - {x: snr_db, y: errors.fer, label: 8psk, where: {mode: 8psk}}
  - {name: class_a, title: Class A noise, where: {noise: class-a}, x_label: *x, y_label: *y, curves: *modes}
  - {name: cyclostationary, title: Cyclostationary noise, where: {noise: cyclostationary}, x_label: *x, y_label: *y, curves: *modes}
