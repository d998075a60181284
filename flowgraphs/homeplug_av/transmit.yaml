# Turn any file into a waveform: HomePlug AV frames, as real samples within ±1. receive.yaml turns it back.
# The output's extension gives its format: wav, sigmf, npy, f32, cf32 or ci16.
# Try: --set input=photo.jpg --set output=line.wav --set mode=hs_robo
name: A file to a HomePlug AV waveform
params:
  input: message.txt
  output: results/transmit/waveform.wav
  format: null         # by default, from the extension; f32 for raw floats under another name
  mode: null           # std_robo (the default), hs_robo or mini_robo
  tone_map: null       # or the file of a negotiated tone map, such as tone_maps/16qam.yaml
  blocks: null         # in a frame; by default, as many as fit in 2.5 ms
  guard: null          # 5.56 us, 7.56 us or 47.12 us, in place of the mode's own
  soundings: 0         # sounding frames before the data
  sample_rate: 75 MHz  # or 100 MHz
  gap: 140 us
  random_gap: 0
blocks:
  source: {type: FileSource, path: $input, format: bytes}
  transmitter:
    type: transmitter.yaml
    mode: $mode
    tone_map: $tone_map
    blocks: $blocks
    guard: $guard
    soundings: $soundings
    sample_rate: $sample_rate
    gap: $gap
    random_gap: $random_gap
  level:  {type: Gain, gain: 0.125}  # 25 dB of room above the RMS
  sink:   {type: FileSink, path: $output, format: $format}
connections:
  - source -> transmitter -> level -> sink
