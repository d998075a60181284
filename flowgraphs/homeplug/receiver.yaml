# Subgraph: real 50 MHz samples in, and the bytes of the packets in them out. Of the transmitter it knows only the mask.
# The detector gives each packet the fields that its header names. To swap a stage, copy this file and change its line.
name: HomePlug receiver
params:
  mask: [36, 37, 52, 72, 73, 74, 92, 93]
blocks:
  detector: {type: HomePlugPacketDetector, mask: $mask}
  ofdm:     {type: OfdmDemodulator, fft_size: 256, prefix: 164, real: true, carriers: {field: bins}, advance: 48}
  demapper:
    type: DifferentialDemapper
    modulation: {field: modulation}
    carriers: {field: carriers}
    estimate: true
    algorithm: max-log
  split:         {type: SplitPackets, by: coded_blocks}
  deinterleaver: {type: RateDematcher, table: {field: places}, size: {field: coded_bits}}  # it also adds ROBO's copies
  decoder:
    type: ConcatenatedDecoder
    generators: [171, 133]
    puncture: {field: puncture}
    n: {field: rs_n}
    k: {field: rs_k}
    risk: 0.01  # the packet's CRC catches what this lets through
  merge:       {type: MergePackets}
  descrambler: {type: Descrambler, polynomial: x^7+x^4+1}
  unpad:       {type: RemoveZeros, size: {field: length}}
  deframer:    {type: Deframer, samples_per_byte: 16}  # fewer than any mode takes
connections:
  - detector -> ofdm -> demapper -> split -> deinterleaver -> decoder -> merge -> descrambler -> unpad -> deframer
inputs: {in: detector.in}
outputs: {out: deframer.out, missing: deframer.missing}
