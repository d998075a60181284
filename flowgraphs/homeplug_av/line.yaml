# Subgraph: a line, a clock offset and white noise, none of which the receiver is told.
name: A line for the HomePlug AV modem
params:
  channel_file: null  # a Touchstone or CSV file; by default the line is flat
  snr_db: 20          # received power during a frame, over the noise power in the whole sampled band
  clock_ppm: 50
blocks:
  channel:    {type: MeasuredChannel, path: $channel_file, enabled: $channel_file != null}
  background: {type: Awgn, snr_db: $snr_db}
  clock:      {type: ClockOffset, ppm: $clock_ppm}
connections:
  - channel -> clock -> background
inputs: {in: channel.in}
outputs: {out: background.out}
