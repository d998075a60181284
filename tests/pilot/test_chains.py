import runpy
from pathlib import Path

import pytest

chains = runpy.run_path(str(Path(__file__).with_name("chains.py")), run_name="chains")


@pytest.mark.parametrize("seed", range(24))
def test_in_a_random_chain_what_blocks_are_told_is_true_of_the_samples(seed):
    chain = chains["Chain"](seed)
    errors, warnings = chain.errors_db(items=1 << 18)
    assert warnings == [], chain
    for name, tolerance in chains["TOLERANCES_DB"].items():
        assert errors[name] <= tolerance, f"{name} in {chain}"
