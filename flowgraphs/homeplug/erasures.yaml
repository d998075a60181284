# Words lost to bursts of damped sinusoids, by four receivers on the same samples:
#   baseline   Viterbi, then Reed-Solomon
#   erasures   the paper's: SOVA, and a second try with the 8 least reliable bytes erased
#   limited    the paper's, with each LLR limited to its size without noise, as in a fixed-point receiver
#   improved   ours: LLRs weighted by the measured noise, then successive erasure trials
# A frame is one RS(254,238) word. For bursts of random length and strength, add --set model=full --set burst_us=81.
# For bursts of white noise, add --set bursts=flat.
name: HomePlug 1.0 with SOVA and erasure decoding
params:
  sinr_db: -3
  burst_us: 81
  model: fixed     # or full, for ringing bursts
  bursts: ringing  # or flat
  span: 7  # carriers over which `improved` averages the noise; null for the whole OFDM symbol
blocks:
  link:     {type: paper_link.yaml, sinr_db: $sinr_db, burst_us: $burst_us, model: $model, bursts: $bursts, span: $span}
  limiter:     {type: LlrLimiter, limit: 4}  # the demapper takes a variance of 1, so a clean LLR is ±4
  sova:        {type: SovaDecoder, like: link.encoder}
  bytes:       {type: PackBits}
  reliability: {type: ByteReliability}
  marks:       {type: MarkErasures, count: 8}
  rs:          {type: RsDecoder, like: link.rs, errors_first: true}
  baseline: {type: ErrorCounter}
  erasures: {type: ErrorCounter}
  limited:  {type: ErrorCounter}
  improved: {type: ErrorCounter}
connections:
  - link.baseline -> baseline
  - link.erasures -> erasures
  - link.llrs -> limiter -> sova -> bytes -> rs -> limited
  - sova.reliability -> reliability -> marks -> rs.erasures
  - link.improved -> improved
  - link.baseline_failed -> baseline.failed
  - link.erasures_failed -> erasures.failed
  - rs.failed -> limited.failed
  - link.improved_failed -> improved.failed
  - link.data -> baseline.reference
  - link.data -> erasures.reference
  - link.data -> limited.reference
  - link.data -> improved.reference
sweep:
  burst_us: [81, 200]
  sinr_db: [-36, -30, -24, -20, -16, -12, -9, -6, -4, -3, -2, -1, 0, 1]
stop: {frame_errors: 200, max_frames: 10000}
plots:
  - name: word_errors
    title: Words lost to bursts
    x: sinr_db
    y: [baseline.fer, erasures.fer, limited.fer, improved.fer]
    labels: [baseline, erasures, limited, improved]
    x_label: SINR during a burst (dB)
    y_label: Word error rate
  - name: bit_errors
    title: Bit errors under bursts
    x: sinr_db
    y: [baseline.ber, erasures.ber, limited.ber, improved.ber]
    labels: [baseline, erasures, limited, improved]
    y_label: Bit error rate
    x_label: SINR during a burst (dB)
