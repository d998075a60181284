# The bit rate of the tone map that one sounding frame gives, over a measured line. The default line is synthetic.
# Give your own with: --set channel_file=line.s2p
# To keep the tone map, add: --set snr_db=30 --set tone_map=mine.yaml --set stop.max_frames=1
name: HomePlug AV's throughput over a measured line
params:
  channel_file: ../basics/synthetic.s2p
  snr_db: 30       # received power during a frame, over the noise power from 0 to 37.5 MHz
  clock_ppm: 50
  guard: 5.56 us   # or 7.56 us or 47.12 us, for a line with long echoes
  margin_db: 1.0
  tone_map: null   # the file to write
blocks:
  source:      {type: RandomBits, frame_bits: 8}
  data:        {type: PackBits}
  transmitter: {type: transmitter.yaml, soundings: 1, guard: $guard}
  line:        {type: line.yaml, channel_file: $channel_file, snr_db: $snr_db, clock_ppm: $clock_ppm}
  receiver:    {type: receiver.yaml}
  mapper:      {type: HomePlugAvToneMapper, margin_db: $margin_db, path: $tone_map}
connections:
  - source -> data -> transmitter -> line -> receiver
  - receiver.frames -> mapper
sweep:
  snr_db: {from: 0, to: 50, step: 5}
stop: {max_frames: 4}
batch_frames: 1
plots:
  - {name: throughput, x: snr_db, y: mapper.bit_rate, x_label: Mean received SNR (dB), y_label: Bit rate}
  - {name: bits, x: mapper.frequencies, y: mapper.bits, y_label: Bits on a carrier}
