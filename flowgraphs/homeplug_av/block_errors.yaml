# Blocks lost in each ROBO mode, in white noise, with a clock that is 50 ppm off. A frame of the counter is one block,
# and those of a frame that is never found count as lost.
# Try: --set channel_file=line.s2p, or --set mode=null --set tone_map=tone_maps/16qam.yaml --set 'snr_db=[4,5,6]'
name: HomePlug AV in white noise
params:
  mode: std_robo
  tone_map: null      # with `mode: null`
  snr_db: -6          # received power during a frame, over the noise power from 0 to 37.5 MHz
  channel_file: null  # by default the line is flat
  clock_ppm: 50
  blocks: 1           # in a frame; null fills 2.5 ms
  block_bytes: 136 if $mode == 'mini_robo' else 520
blocks:
  source:      {type: RandomBits, frame_bits: 8 * ($block_bytes - 16)}
  data:        {type: PackBits}
  transmitter: {type: transmitter.yaml, mode: $mode, tone_map: $tone_map, blocks: $blocks, gap: 40 us, random_gap: 20 us}
  line:        {type: line.yaml, channel_file: $channel_file, snr_db: $snr_db, clock_ppm: $clock_ppm}
  receiver:    {type: receiver.yaml, tone_map: $tone_map}
  deframer:    {type: Deframer, padded: true}
  errors:      {type: ErrorCounter, tail: pad}  # the last blocks may never come
connections:
  - source -> data -> transmitter -> line -> receiver -> deframer -> errors
  - deframer.missing -> errors.missing
  - data -> errors.reference
sweep:
  mode: [mini_robo, std_robo, hs_robo]
  snr_db: {from: -9, to: -2, step: 0.25}
stop: {frame_errors: 100, max_frames: 2000, skip_after_clean: true}
batch_frames: 100
plots:
  - {name: block_errors, x: snr_db, y: errors.fer, x_label: SNR (dB), y_label: Block error rate}
