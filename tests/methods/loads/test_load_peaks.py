import pytest

from tests.methods.loads import peaked
from tests.support.scores import codes


@pytest.mark.parametrize("off", [0.0, 0.05])
def test_peaks_of_the_load_neither_move_a_right_model_nor_shield_a_wrong_one(off):
    peaks, tones = [(0.12, 0.03, 10), (0.55, 0.03, 15)], [(0.3, 5)]
    wind = peaked.storm(peaked.building(12), 0, peaks, tones, "sheltered below", 400)
    result, error = peaked.recover(wind, off)
    assert abs(error) < 0.01
    assert any("first frequency" in warning for warning in result.warnings) == bool(off)
    assert "stray-peaks" in codes(result)
    moment, held = peaked.scores(result, wind)
    assert moment < 0.2
    assert held > 0.9
