# List the HomePlug AV and Green PHY frames in a recording, whoever sent them, and write every block that passes its
# CRC: whole, with its header and CRC, and in order. The list goes beside them, as blocks.bin.csv.
# Try: --set input=capture.f32 --set sample_rate=100e6 --set output=blocks.bin
name: The HomePlug AV frames in a recording
params:
  input: recording.wav
  output: results/sniff/blocks.bin
  format: null            # by default, from the extension; f32 for raw floats under another name
  sample_rate: null       # by default the file's own, or else 75 MHz
  centre_frequency: null  # of a complex recording, if the file does not say
  tone_map: null          # the file of a negotiated tone map
  guard: null             # 5.56 us, 7.56 us or 47.12 us, in place of the mode's own
  blanker: false          # true against impulses
blocks:
  source:   {type: FileSource, path: $input, format: $format, sample_rate: $sample_rate, centre_frequency: $centre_frequency}
  receiver: {type: receiver.yaml, tone_map: $tone_map, guard: $guard, blanker: $blanker}
  sink:     {type: FileSink, path: $output, format: bytes}
  frames:
    type: PacketLog
    path: $output
    suffix: .csv
    fields: [time, type, network, source, destination, mode, snr_db, clock_ppm, blocks, good_blocks, status, control]
connections:
  - source -> receiver
  - receiver.blocks -> sink
  - receiver.frames -> frames
