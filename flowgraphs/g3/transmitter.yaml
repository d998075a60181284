# Subgraph: bytes in, and a real signal of packets out, at 400 kHz or in FCC 1.2 MHz. The framer gives each packet the
# fields of its mode.
name: G3-PLC transmitter
params:
  band: cenelec-a      # or fcc
  mode: robust         # dbpsk, dqpsk or d8psk; or coherent-robust, bpsk, qpsk or 8psk
  packet_bytes: null   # as many as one Reed-Solomon word holds
  mask: []             # carriers that stay silent
  tone_map: null       # a bit for each group of carriers that holds data; by default, all
  gap: 2 ms
  random_gap: 0
blocks:
  framer:      {type: G3Framer, band: $band, mask: $mask, mode: $mode, tone_map: $tone_map, packet_bytes: $packet_bytes}
  pad:         {type: InsertZeros, length: {field: padded_length}}
  scrambler:   {type: Scrambler, polynomial: x^7+x^4+1}
  split:       {type: SplitPackets, by: data_blocks}  # FCC can have two codewords
  outer:       {type: RsEncoder, n: {field: rs_n}, k: {field: rs_k}}
  bits:        {type: UnpackBits}
  encoder:     {type: ConvEncoder, generators: [171, 133]}
  interleaver: {type: RateMatcher, table: {field: places}, size: {field: coded_bits}}  # it also pads and repeats
  merge:       {type: MergePackets}
  mapper:
    type: DifferentialMapper
    modulation: {field: modulation}
    along: {field: along}  # time, or in the coherent modes the reference
    carriers: {field: carriers}
    bit_order: lsb
    send_reference: false
  header:      {type: G3Header, band: $band, mask: $mask, mode: {field: mode}, tone_map: {field: tone_map}, words: {field: words}}
  ofdm:        {type: OfdmModulator, fft_size: 256, prefix: 22, real: true, carriers: {field: bins}, sample_rate: {field: sample_rate}}
  window:      {type: WindowSymbols, window: [0, 0.0381, 0.1464, 0.3087, 0.5, 0.6913, 0.8536, 0.9619]}
  preamble:  # the last 8 samples of its 1.5 M lie under the header
    {type: AddPreamble, carriers: {field: bins}, phases: {field: phases}, repeats: 8, inverted: 1.46875, boost_db: {field: boost_db}}
  modulator:   {type: JoinPackets, gap: $gap, random_gap: $random_gap}
connections:
  - framer -> pad -> scrambler -> split -> outer -> bits -> encoder -> interleaver -> merge
  - merge -> mapper -> header -> ofdm -> window -> preamble -> modulator
inputs: {in: framer.in}
outputs: {out: modulator.out}
