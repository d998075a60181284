# Noise below 200 kHz that follows the mains: a quiet region, one with a resonance, and a short loud one. The values are
# an example, and no standard's. NoiseFit is told none of them, and finds them from one second of the samples.
name: Noise that follows the mains
params:
  mains_frequency: 49.9 Hz
blocks:
  source:   {type: RandomBits, frame_bits: 4000, bit_rate: 400 kHz}
  mapper:   {type: Mapper, modulation: bpsk}
  silence:  {type: Gain, gain: 0}
  noise:
    type: CyclostationaryNoise
    mains_frequency: $mains_frequency
    variance: 1e-4
    shares: [0.7, 0.25, 0.05]
    levels_db: [0, 10, 22]
    frequencies: [0, 40 kHz, 65 kHz, 90 kHz, 200 kHz]
    spectra_db:
      - [0, -3, -8, -12, -20]
      - [-8, -6, 4, -10, -18]
      - [0, 0, -1, -2, -8]
  waveform: {type: WaveformProbe, samples: 10000}
  fit:      {type: NoiseFit}
connections:
  - source -> mapper -> silence -> noise -> waveform -> fit
batch_frames: 100
stop: {max_frames: 100}
plots:
  - {name: waveform, title: Noise that follows the mains, x: waveform.time_us, y: waveform.value, y_label: Volts}
