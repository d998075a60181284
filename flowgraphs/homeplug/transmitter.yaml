# Subgraph: bytes in, and a real 50 MHz signal of packets out. The framer gives each packet the fields of its mode.
name: HomePlug transmitter
params:
  mode: dqpsk12        # robo, dbpsk, dqpsk12 or dqpsk34
  packet_bytes: null   # as many as 160 symbols hold
  mask: [36, 37, 52, 72, 73, 74, 92, 93]
  gap: 35.84 us
  random_gap: 0
blocks:
  framer:      {type: HomePlugPacketFramer, mode: $mode, packet_bytes: $packet_bytes, mask: $mask}
  pad:         {type: InsertZeros, length: {field: padded_length}}
  scrambler:   {type: Scrambler, polynomial: x^7+x^4+1}
  split:       {type: SplitPackets, by: data_blocks}  # codewords of 40 or 20 symbols
  outer:       {type: RsEncoder, n: {field: rs_n}, k: {field: rs_k}}
  bits:        {type: UnpackBits}
  encoder:     {type: ConvEncoder, generators: [171, 133], puncture: {field: puncture}}
  interleaver: {type: RateMatcher, table: {field: places}, size: {field: coded_bits}}  # it also makes ROBO's copies
  merge:       {type: MergePackets}
  mapper:      {type: DifferentialMapper, modulation: {field: modulation}, carriers: {field: carriers}, send_reference: false}
  header:      {type: HomePlugHeader, mask: $mask, mode: {field: mode}, length: {field: length}}
  ofdm:        {type: OfdmModulator, fft_size: 256, prefix: 164, real: true, carriers: {field: bins}, sample_rate: 50 MHz}
  window:      {type: WindowSymbols, roll_off: 8}
  preamble:    {type: AddPreamble, carriers: {field: bins}, phases: {field: phases}}
  modulator:   {type: JoinPackets, like: framer, gap: $gap, random_gap: $random_gap}  # `like` sets only its seed
connections:
  - framer -> pad -> scrambler -> split -> outer -> bits -> encoder -> interleaver -> merge
  - merge -> mapper -> header -> ofdm -> window -> preamble -> modulator
inputs: {in: framer.in}
outputs: {out: modulator.out}
