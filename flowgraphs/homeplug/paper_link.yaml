# Subgraph: the link of Rouissi et al., from random data to three receivers that see the same noise.
# A frame is one Reed-Solomon word. It fills 49 OFDM symbols, which have neither a prefix nor a mask.
name: The paper's link and three receivers
params:
  sinr_db: -3
  burst_us: 81
  model: fixed     # or full: durations and amplitudes are random too
  bursts: ringing  # or flat: white Gaussian noise, always of one length and power
  span: 7          # carriers over which the improved receiver averages the noise; null for the whole symbol
  is_flat: {ringing: {fixed: false, full: false}, flat: {fixed: true}}
blocks:
  source:      {type: RandomBits, frame_bits: 1904}
  data:        {type: PackBits}
  rs:          {type: RsEncoder, n: 254, k: 238}
  word_bits:   {type: UnpackBits}
  encoder:     {type: ConvEncoder, generators: [171, 133]}
  interleaver: {type: HomePlugInterleaver, rows: 168}
  mapper:      {type: Mapper, modulation: bpsk}
  modulator:   {type: OfdmModulator, fft_size: 256, real: true, first_carrier: 23, last_carrier: 106, sample_rate: 50 MHz}
  background:  {type: Awgn, snr_db: 60}
  bursts:
    type: DampedSinusoidNoise
    enabled: not $is_flat[$bursts][$model]
    model: $model
    duration: $burst_us * 1e-6
    interval: 2.51 ms
    sinr_db: $sinr_db
  flat_bursts:
    type: GaussianBurstNoise
    enabled: $is_flat[$bursts][$model]
    min_duration: $burst_us * 1e-6
    max_duration: $burst_us * 1e-6
    interval: 2.51 ms
    sinr_db: $sinr_db
  demodulator: {type: OfdmDemodulator, like: modulator}

  # HomePlug's receiver and the paper's trust every carrier alike. SOVA's decisions are Viterbi's.
  demapper:      {type: Demapper, like: mapper, variance: 1}
  deinterleaver: {type: HomePlugDeinterleaver, like: interleaver}
  sova:          {type: SovaDecoder, like: encoder}
  bytes:         {type: PackBits}
  reliability:   {type: ByteReliability}
  marks:         {type: MarkErasures, count: 8}
  rs_errors:     {type: RsDecoder, like: rs}
  rs_erasures:   {type: RsDecoder, like: rs, errors_first: true}

  # Ours weights each carrier by the noise that it measures there, and tries more and more erasures.
  noise_level:    {type: BpskNoiseEstimator, carriers: 84, span: $span}
  demapper2:      {type: Demapper, like: mapper}
  deinterleaver2: {type: HomePlugDeinterleaver, like: interleaver}
  sova2:          {type: SovaDecoder, like: encoder}
  bytes2:         {type: PackBits}
  reliability2:   {type: ByteReliability}
  rs_trials:      {type: RsTrialDecoder, like: rs}
connections:
  - source -> data -> rs -> word_bits -> encoder -> interleaver -> mapper -> modulator
  - modulator -> background -> bursts -> flat_bursts -> demodulator
  - demodulator -> demapper -> deinterleaver -> sova -> bytes -> rs_errors
  - bytes -> rs_erasures
  - sova.reliability -> reliability -> marks -> rs_erasures.erasures
  - demodulator -> demapper2 -> deinterleaver2 -> sova2 -> bytes2 -> rs_trials
  - demodulator -> noise_level -> demapper2.variance
  - sova2.reliability -> reliability2 -> rs_trials.reliability
outputs:
  data: data.out
  baseline: rs_errors.out
  baseline_failed: rs_errors.failed
  erasures: rs_erasures.out
  erasures_failed: rs_erasures.failed
  improved: rs_trials.out
  improved_failed: rs_trials.failed
  llrs: deinterleaver.out
  word_bits: word_bits.out
  sova_bits: sova.out
  bit_reliability: sova.reliability
  word: rs.out
  sova_bytes: bytes.out
  byte_reliability: reliability.out
