# Subgraph: one of four noises, at a ratio of a packet's power to the mean noise in the band of the carriers.
# The models are assumptions, and none is a standard's.
name: Noise in G3-PLC's band
params:
  band: cenelec-a
  noise: white   # class-a, cyclostationary or mild
  snr_db: 0
  mains_frequency: 50 Hz
  bands:
    # excess_db is the mean density of `cyclostationary` in the band, over that in all that is sampled. If you change
    # its regions or spectra, change this too.
    cenelec-a: {carriers: 36, frequencies: [40e3, 65e3, 90e3], excess_db: 0.98}
    fcc: {carriers: 72, frequencies: [160e3, 320e3, 480e3], excess_db: 0.27}
  sampled_db: $snr_db + 10 * log10($bands[$band]['carriers'] / 128)  # the ratio in all that is sampled, if it is white
  chosen:
    white: [true, false, false, false]
    class-a: [false, true, false, false]
    cyclostationary: [false, false, true, false]
    mild: [false, false, false, true]
blocks:
  white:
    type: Awgn
    enabled: $chosen[$noise][0]
    snr_db: $sampled_db
  class_a:
    type: MiddletonClassANoise
    enabled: $chosen[$noise][1]
    snr_db: $sampled_db
    impulsive_index: 0.1
    gamma: 0.1
  cyclostationary:  # a quiet stretch, a loud one that peaks in mid-band, and a wide burst
    type: CyclostationaryNoise
    enabled: $chosen[$noise][2]
    snr_db: $sampled_db + $bands[$band]['excess_db']
    mains_frequency: $mains_frequency
    shares: [0.7, 0.25, 0.05]
    levels_db: [0, 10, 22]
    frequencies: $bands[$band]['frequencies']
    spectra_db: [[-3, -8, -12], [-6, 4, -10], [0, -1, -2]]
  mild:  # also cyclostationary, but white, and with shorter and weaker loud regions
    type: CyclostationaryNoise
    enabled: $chosen[$noise][3]
    snr_db: $sampled_db
    mains_frequency: $mains_frequency
    shares: [0.8, 0.17, 0.03]
    levels_db: [0, 8, 17]
connections:
  - white -> class_a -> cyclostationary -> mild
inputs: {in: white.in}
outputs: {out: mild.out}
