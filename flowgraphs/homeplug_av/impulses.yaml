# Blocks lost in each ROBO mode when impulses join the white noise, with no defence, with the receiver's blanker,
# and after a blind MMSE preprocessor. All three get the same samples, and none is told anything.
# block_errors.yaml has the curves without impulses.
# Try: --set impulses=bursts
name: HomePlug AV under impulsive noise
params:
  mode: std_robo
  snr_db: 0           # received power during a frame, over that of the white noise from 0 to 37.5 MHz
  impulses: samples   # single samples, or bursts of damped sinusoids
  p: 0.01             # the share of the samples that are hit
  inr_db: 30          # an impulse's power over the white noise's
  channel_file: null  # by default the line is flat
  block_bytes: 136 if $mode == 'mini_robo' else 520
blocks:
  source:      {type: RandomBits, frame_bits: 8 * ($block_bytes - 16)}
  data:        {type: PackBits}
  transmitter: {type: transmitter.yaml, mode: $mode, blocks: 1, gap: 40 us, random_gap: 20 us}
  line:        {type: line.yaml, channel_file: $channel_file, snr_db: $snr_db}
  samples:     {type: BernoulliGaussianNoise, p: $p, inr_db: $inr_db, enabled: $impulses != 'bursts'}
  bursts:      {type: DampedSinusoidNoise, model: full, inr_db: $inr_db, enabled: $impulses != 'samples'}

  plain_receiver: {type: receiver.yaml}
  plain_deframer: {type: Deframer, padded: true}
  plain:          {type: ErrorCounter, tail: pad}  # the last blocks may never come

  blanked_receiver: {type: receiver.yaml, blanker: true}
  blanked_deframer: {type: Deframer, padded: true}
  blanked:          {type: ErrorCounter, tail: pad}

  preprocessor:  {type: MmsePreprocessor, noise: blind}
  mmse_receiver: {type: receiver.yaml}
  mmse_deframer: {type: Deframer, padded: true}
  mmse:          {type: ErrorCounter, tail: pad}
connections:
  - source -> data -> transmitter -> line -> samples -> bursts
  - bursts -> plain_receiver -> plain_deframer -> plain
  - plain_deframer.missing -> plain.missing
  - data -> plain.reference
  - bursts -> blanked_receiver -> blanked_deframer -> blanked
  - blanked_deframer.missing -> blanked.missing
  - data -> blanked.reference
  - bursts -> preprocessor -> mmse_receiver -> mmse_deframer -> mmse
  - mmse_deframer.missing -> mmse.missing
  - data -> mmse.reference
sweep:
  mode: [mini_robo, std_robo, hs_robo]
  snr_db: [-8, -7.5, -7, -6.5, -6, -5, -4.5, -4, -3.5, 1, 2, 2.5, 3, 3.5, 4, 5, 5.5, 6, 6.5]
stop: {frame_errors: 50, max_frames: 300, skip_after_clean: true}
batch_frames: 50
plots:
  - name: impulses
    x: snr_db
    y: [plain.fer, blanked.fer, mmse.fer]
    labels: [plain, blanker, MMSE]
    x_label: SNR (dB)
    y_label: Block error rate
