# One hop of relay.yaml: a loss, noise, and a QPSK receiver.
params: {gain: 1, noise: 0.1}
blocks:
  line:     {type: Gain, gain: $gain}
  noise:    {type: Awgn, variance: $noise}
  demapper: {type: Demapper, modulation: qpsk}
  decision: {type: HardDecision}
connections:
  - line -> noise -> demapper -> decision
inputs: {in: line}
outputs: {bits: decision, samples: noise}
