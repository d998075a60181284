# Subgraph: bytes in, and a real signal of HomePlug AV frames out. The framer gives each frame the fields of its mode.
name: HomePlug AV transmitter
params:
  mode: null           # std_robo (the default), hs_robo or mini_robo
  tone_map: null       # or the file of a negotiated tone map
  blocks: null         # in a frame; by default, as many as fit in 2.5 ms
  guard: null          # 5.56 us, 7.56 us or 47.12 us, in place of the mode's own
  soundings: 0         # sounding frames before the data
  sample_rate: 75 MHz  # or 100 MHz
  gap: 140 us
  random_gap: 0
blocks:
  framer:      {type: HomePlugAvFramer, mode: $mode, tone_map: $tone_map, blocks: $blocks, guard: $guard, soundings: $soundings}
  bits:        {type: UnpackBits, bit_order: lsb}
  scrambler:   {type: Scrambler, polynomial: x^10+x^3+1}
  encoder:     {type: HomePlugAvTurboEncoder, block_bytes: {field: block_bytes}, rate: {field: rate}}
  interleaver: {type: RateMatcher, table: {field: interleaving}, size: {field: coded_bits}}
  copier:      {type: RateMatcher, table: {field: copying}, size: {field: coded_bits}}  # ROBO's copies
  mapper:      {type: HomePlugAvMapper}
  modulator:   {type: HomePlugAvModulator, sample_rate: $sample_rate}
  line:        {type: JoinPackets, gap: $gap, random_gap: $random_gap}
connections:
  - framer -> bits -> scrambler -> encoder -> interleaver -> copier -> mapper -> modulator -> line
inputs: {in: framer.in}
outputs: {out: line.out}
