"""Adaptive discrete multitone with linear precoding: loading, constellations, spreading and Wei's trellis code."""
