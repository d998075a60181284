# Carry a file through the modem and a line with echoes and a notch. The receiver is told none of that, nor the delay,
# the gain, the gaps or the clock offset.
# Try: --set input=photo.jpg --set output=copy.jpg --set band=fcc --set mode=8psk
name: A file through the G3-PLC modem and a line
params:
  input: message.txt
  output: results/transfer/message.txt
  band: cenelec-a
  mode: robust
  mask: []
  noise: white   # see line_noise.yaml
  snr_db: 20     # the power received during a packet, over the mean noise in the band
  gain: -0.037
  delay: 1.2345 ms
  clock_ppm: 50
  echoes: [0.4, 0, 0, 1, 0, 0, 0, 0, -0.4, 0, 0, 0, 0, 0.2]  # a tap for each sample
  notch: {cenelec-a: [1, -0.93, 1], fcc: [1, 0.31, 1]}       # a null by carrier 44, or 70
blocks:
  source:      {type: FileSource, path: $input, format: bytes}
  transmitter: {type: transmitter.yaml, band: $band, mode: $mode, mask: $mask, random_gap: 10 ms}
  echoes:      {type: Fir, taps: $echoes}
  notch:       {type: Fir, taps: "$notch[$band]"}
  level:       {type: Gain, gain: $gain}
  clock:       {type: ClockOffset, ppm: $clock_ppm, delay: $delay}
  line:        {type: line_noise.yaml, band: $band, noise: $noise, snr_db: $snr_db}
  receiver:    {type: receiver.yaml, band: $band, mask: $mask}
  sink:        {type: FileSink, path: $output, format: bytes}
  errors:      {type: ErrorCounter, tail: pad}  # the last packets may never come
connections:
  - source -> transmitter -> echoes -> notch -> level -> clock -> line -> receiver -> sink
  - receiver -> errors
  - source -> errors.reference
