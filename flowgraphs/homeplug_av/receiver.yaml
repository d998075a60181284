# Subgraph: a recording in, and the data of its HomePlug AV frames out. Of the transmitter it knows only any negotiated
# tone map. The detector gives each frame the fields that its frame control names.
name: HomePlug AV receiver
params:
  tone_map: null   # the file of a negotiated tone map, or a list of them
  guard: null      # 5.56 us, 7.56 us or 47.12 us; by default, the mode's own, or the one that fits the frame's length
  blanker: false   # zero the samples that stand out, against impulses
blocks:
  sampler:       {type: LineSampler, sample_rate: [75 MHz, 100 MHz], lowest: 2.08 MHz, highest: 27.92 MHz}
  blanker:       {type: RunningBlanker, window: 1024, enabled: $blanker}
  detector:      {type: HomePlugAvDetector, tone_map: $tone_map, guard: $guard}
  demodulator:   {type: HomePlugAvDemodulator}
  combiner:      {type: RateDematcher, table: {field: copying}, size: {field: coded_bits}}  # it adds ROBO's copies
  deinterleaver: {type: RateDematcher, table: {field: interleaving}, size: {field: coded_bits}}
  decoder:       {type: HomePlugAvTurboDecoder, block_bytes: {field: block_bytes}, rate: {field: rate}}
  descrambler:   {type: Descrambler, polynomial: x^10+x^3+1}
  bytes:         {type: PackBits, bit_order: lsb}
  check:         {type: HomePlugAvBlockCheck}
connections:
  - sampler -> blanker -> detector -> demodulator -> combiner -> deinterleaver -> decoder
  - decoder -> descrambler -> bytes -> check
inputs: {in: sampler.in}
outputs: {out: check.out, blocks: check.blocks, frames: check.frames}  # `out` is for a Deframer with `padded: true`
