# Subgraph: real samples at the band's rate in, and the bytes of the packets in them out. Of the transmitter it knows only
# the band and the mask. The detector gives each packet the fields that its header names.
name: G3-PLC receiver
params:
  band: cenelec-a
  mask: []
  noise: mains         # learnt for each carrier and phase of the mains; steady makes it a plain receiver
  blank_above: 2.5     # times the RMS amplitude, where there are impulses
  blank_window: 128    # samples over which that is measured
  llr_limit: 24
blocks:
  blanker:   {type: RunningBlanker, threshold: $blank_above, window: $blank_window}
  detector:  {type: G3Detector, band: $band, mask: $mask}
  ofdm:      {type: OfdmDemodulator, fft_size: 256, prefix: 22, real: true, carriers: {field: bins}, advance: 6}
  estimator: {type: PskEstimator, fft_size: 256, prefix: 22, noise: $noise}
  demapper:
    type: DifferentialDemapper
    modulation: {field: modulation}
    along: {field: along}
    carriers: {field: carriers}
    bit_order: lsb
    gain: 1
  limiter:       {type: LlrLimiter, limit: $llr_limit}
  split:         {type: SplitPackets, by: coded_blocks}
  deinterleaver: {type: RateDematcher, table: {field: places}, size: {field: coded_bits}}  # it also adds the copies
  decoder:
    type: ConcatenatedDecoder
    generators: [171, 133]
    n: {field: rs_n}
    k: {field: rs_k}
    risk: 0.01  # the packet's CRC catches what this lets through
  merge:       {type: MergePackets}
  descrambler: {type: Descrambler, polynomial: x^7+x^4+1}
  deframer:    {type: Deframer, padded: true, samples_per_byte: 16}  # fewer than any mode takes
connections:
  - blanker -> detector -> ofdm -> estimator -> demapper -> limiter -> split -> deinterleaver -> decoder
  - estimator.variance -> demapper.variance
  - decoder -> merge -> descrambler -> deframer
inputs: {in: blanker.in}
outputs: {out: deframer.out, missing: deframer.missing, payloads: descrambler.out}
