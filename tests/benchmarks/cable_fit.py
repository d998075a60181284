"""Fit one cable to the magnitude of a measured one, print its values, and draw both.

python tests/benchmarks/cable_fit.py CABLE1.S2P docs/images/wiring-cable_fit.png
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import skrf
from matplotlib.figure import Figure
from scipy.optimize import least_squares

from plcflow.blocks import WiringChannel

NETWORK = """
params: {l: 0, c: 0, skin: 0, loss_tangent: 0}
cables: [{from: a, to: b, length: 30 m, cable: {l: $l, c: $c, skin: $skin, loss_tangent: $loss_tangent}}]
"""
GUESS = {"l": 5e-7, "c": 7.5e-11, "skin": 1e-4, "loss_tangent": 0.02}


def decibels(values):
    return 20 * np.log10(np.abs(values))


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def fitted(measured, network):
    def modelled(factors):
        params = dict(zip(GUESS, (factors * list(GUESS.values())).tolist(), strict=True))
        line = WiringChannel(network=network, transmitter="a", receiver="b", params=params)
        return params, line.s_parameters(measured.f)

    def misfit(factors):
        return decibels(modelled(factors)[1][:, 1, 0] / measured.s[:, 1, 0])

    return modelled(least_squares(misfit, np.ones(len(GUESS)), bounds=(0, 20)).x)


def main(measurement, picture):
    measured = skrf.Network(measurement)
    with tempfile.TemporaryDirectory() as folder:
        (network := Path(folder, "cable.yaml")).write_text(NETWORK)
        params, s = fitted(measured, network)
    ratio = s[:, 1, 0] / measured.s[:, 1, 0]
    print({name: f"{value:.3g}" for name, value in params.items()})
    print(f"S21: {rms(decibels(ratio)):.2f} dB RMS, {np.abs(decibels(ratio)).max():.2f} dB at worst")
    print(f"Not fitted: its phase, {rms(np.angle(ratio, deg=True)):.1f} degrees RMS")
    figure = Figure((6.6, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot(measured.f / 1e6, decibels(measured.s[:, 1, 0]), color="#0072B2", label="measured by Huo and Lampe")
    axes.plot(measured.f / 1e6, decibels(s[:, 1, 0]), "--", color="#D55E00", label="one fitted cable")
    axes.set(xlabel="Frequency (MHz)", ylabel="S21 (dB)", title="30 m of cable")
    axes.grid(color="#d9d9d9")
    axes.legend()
    figure.savefig(picture, dpi=130)


if __name__ == "__main__":
    main(*sys.argv[1:])
