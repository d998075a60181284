# The blanking threshold that gives the fewest symbol errors, against the strength of the impulses.
# Beside it is the threshold that the closed form picks, which maximises the SNR and takes the noise as Gaussian.
name: The best blanking threshold
params:
  threshold: 3
  sinr_db: -10      # signal power over the power of an impulse
  p: 0.03
blocks:
  link:        {type: ../blanking/link.yaml, p: $p, sinr_db: $sinr_db}
  blanker:     {type: Blanker, threshold: $threshold}
  demodulator: {type: OfdmDemodulator, fft_size: 256}
  errors:      {type: SymbolMeter, modulation: 16qam}
  theory:      {type: Blanker}
connections:
  - link -> blanker -> demodulator -> errors
  - link.sent -> errors.reference
  - link -> theory
sweep:
  sinr_db: {from: -30, to: -5, step: 5}
find: {param: threshold, between: [1, 6], metric: errors.ser, best: min}
plots:
  - name: threshold
    x: sinr_db
    curves:
      - {y: theory.threshold, label: closed form}
      - {y: find.value, label: found, style: scatter}
    y_label: Best threshold, over the signal's RMS
