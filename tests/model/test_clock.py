import pytest

import napari_atrial as na
from napari_atrial.model.clock import clock, parse_clock


@pytest.mark.parametrize(
    ("seconds", "decimals", "text"),
    [(12.5, 1, "12.5 s"), (59.9996, 3, "1:00.000"), (75, 0, "1:15"), (3675, 0, "1:01:15")],
)
def test_clock_times(seconds, decimals, text):
    assert clock(seconds, decimals) == text
    assert parse_clock(text) == round(seconds, decimals)


@pytest.mark.parametrize("text", ["", "soon", "-5", "nan", "1:2:3:4"])
def test_what_is_not_a_time(text):
    with pytest.raises(na.ParameterError, match="not a time"):
        parse_clock(text)
