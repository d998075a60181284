# Find the G3-PLC packets in a recording, and write their data to a file. It is told only the band and the mask.
# The default recording is message.txt, through echoes and noise, as a sound card takes it at 192 kHz.
# Try: --set input=line.wav --set output=copy.jpg --set band=fcc
name: A G3-PLC recording to a file
params:
  input: recording.wav
  output: results/receive/message.txt
  format: null       # by default, from the extension; f32 for raw floats under another name
  channel: null      # which of a recording's channels
  sample_rate: null  # the recording's; by default the file's own, or the band's if the file has none
  band: cenelec-a    # or fcc
  mask: []
blocks:
  source: {type: FileSource, path: $input, format: $format, channel: $channel, sample_rate: $sample_rate}
  resampler:
    type: Resampler
    sample_rate: 1.2e6 if $band == 'fcc' else 400e3
    assume_rate: true
    tolerance_ppm: 31
  # What lies below the band, such as hum, would leak into the carriers. Impulses go first, before the filter spreads them.
  blanker:  {type: RunningBlanker}
  filter:   {type: BandFilter, low: 145e3 if $band == 'fcc' else 33e3, transition: 50e3 if $band == 'fcc' else 13e3}
  receiver: {type: receiver.yaml, band: $band, mask: $mask}
  sink:     {type: FileSink, path: $output, format: bytes}
connections:
  - source -> resampler -> blanker -> filter -> receiver -> sink
