# Find the frames that transmit.yaml made in a recording, and write their data to a file. It is told nothing of the
# mode, timing or channel. The default recording is message.txt in Mini-ROBO, after a simulated line.
# Try: --set input=line.wav --set output=copy.jpg
name: A HomePlug AV recording to a file
params:
  input: recording.wav
  output: results/receive/message.txt
  format: null            # by default, from the extension; f32 for raw floats under another name
  sample_rate: null       # by default the file's own, or else 75 MHz
  centre_frequency: null  # of a complex recording, if the file does not say
  tone_map: null          # the file of a negotiated tone map
  guard: null             # 5.56 us, 7.56 us or 47.12 us, in place of the mode's own
  blanker: false          # true against impulses
blocks:
  source:   {type: FileSource, path: $input, format: $format, sample_rate: $sample_rate, centre_frequency: $centre_frequency}
  receiver: {type: receiver.yaml, tone_map: $tone_map, guard: $guard, blanker: $blanker}
  deframer: {type: Deframer, padded: true, samples_per_byte: 3}  # fewer than any mode takes
  sink:     {type: FileSink, path: $output, format: bytes}
connections:
  - source -> receiver -> deframer -> sink
