# Turn any file into a waveform of G3-PLC packets, as real samples within ±1. receive.yaml turns it back.
# The output's extension gives its format: wav, sigmf, npy, f32, csv or mat.
# Try: --set input=photo.jpg --set output=line.wav --set mode=dqpsk --set band=fcc
name: A file to a G3-PLC waveform
params:
  input: message.txt
  output: results/transmit/waveform.wav
  format: null        # by default, from the extension; f32 for raw floats under another name
  band: cenelec-a     # or fcc
  mode: robust        # dbpsk, dqpsk or d8psk; or coherent-robust, bpsk, qpsk or 8psk
  packet_bytes: null  # as many as one Reed-Solomon word holds
  mask: []            # carriers that stay silent
  tone_map: null      # a bit for each group of carriers that holds data; by default, all
  gap: 2 ms
  random_gap: 0
blocks:
  source: {type: FileSource, path: $input, format: bytes}
  transmitter:
    type: transmitter.yaml
    band: $band
    mode: $mode
    packet_bytes: $packet_bytes
    mask: $mask
    tone_map: $tone_map
    gap: $gap
    random_gap: $random_gap
  level: {type: Gain, gain: 0.125}  # all 72 carriers of FCC in phase then reach 0.8
  sink:  {type: FileSink, path: $output, format: $format}
connections:
  - source -> transmitter -> level -> sink
