import runpy
from pathlib import Path

import pytest

estimators = runpy.run_path(str(Path(__file__).with_name("estimators.py")), run_name="estimators")


@pytest.mark.parametrize("study", estimators["STUDIES"])
def test_an_estimators_mean_squared_error_is_within_a_fifth_of_a_decibel_of_theory(study):
    excess = estimators["excess_db"](study, 3 if "tracker" in study else 1)
    assert max(map(abs, excess.values())) < 0.2, excess
