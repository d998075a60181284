import numpy as np
import pytest

import plcflow
from plcflow.blocks import HomePlugAvTurboDecoder, HomePlugAvTurboEncoder
from plcflow.testing import check_block, run_block

FRAMES = {
    "std_robo": (520, "1/2"),
    "hs_robo": (520, "1/2"),
    "mini_robo": (136, "1/2"),
    "qam16_r12": (520, "1/2"),
    "qam1024_r1621": (520, "16/21"),
    "qam8_r1621": (136, "16/21"),
}


@pytest.mark.parametrize("name", FRAMES)
def test_the_parity_is_that_of_the_reference_frames(name, data_dir):
    lines = (data_dir / "homeplug_av" / f"{name}.stages.txt").read_text().splitlines()
    stages = {stage: [*map(int, bits)] for stage, bits in map(str.split, lines)}
    blocks = [stage.removesuffix("_parity") for stage in stages if stage.endswith("_parity")]
    assert len(blocks) > 1
    for block in blocks:
        data, (size, rate) = (
            (stages["fc_bits"], (16, "1/2")) if block == "fc" else (stages[f"{block}_scrambled"], FRAMES[name])
        )
        word = np.array([data + stages[f"{block}_parity"]])
        np.testing.assert_array_equal(run_block(HomePlugAvTurboEncoder(block_bytes=size, rate=rate), [data]), word)
        llrs = 4.0 - 8 * word
        llrs[:, ::50] *= -0.5
        assert check_block(HomePlugAvTurboDecoder(block_bytes=size, rate=rate), llrs)[0].tolist() == [data]


def test_the_frame_control_has_one_rate():
    with pytest.raises(ValueError, match="only the rate 1/2"):
        HomePlugAvTurboEncoder(block_bytes=16, rate="16/21")


@pytest.mark.parametrize(
    ("graph", "settings", "frames", "fer"),
    [
        ("homeplug_av/turbo.yaml", {"ebn0_db": 0.8}, 800, 0.24),  # a plain decoder in float64
        ("homeplug_av/turbo.yaml", {"ebn0_db": 1.0, "block_bytes": 136}, 3000, 0.107),
        ("basics/turbo_awgn.yaml", {"ebn0_db": 0.5}, 1000, 0.22),  # as AFF3CT publishes it
    ],
)
def test_frame_error_rates_are_those_of_other_decoders(graph, settings, frames, fer, flowgraphs):
    [point] = plcflow.load(flowgraphs / graph, settings | {"stop": {"max_frames": frames}}).run(workers=1).points
    assert point["metrics"]["errors"]["fer"] == pytest.approx(fer, rel=4 / (fer * frames) ** 0.5)
