import pytest

from driftline.records.places import place_in_words


@pytest.mark.parametrize(
    ("location", "place"),
    [
        ("4th floor, east core", (0.7, 0)),
        ("Roof: N. Wall", (0, 0.7)),
        ("Roof, SW corner", (-0.7, -0.7)),
        ("north-east stair", (0.7, 0.7)),
        ("Western end, N-S", (-0.7, 0)),
        ("Roof, center of bldg", (0, 0)),
        ("Roof, east-west", None),
        ("Basement, least loaded column", None),
        ("", None),
    ],
)
def test_a_location_gives_its_side_when_x_points_east(location, place):
    assert place_in_words(location, 90) == (place and pytest.approx(place, abs=1e-12))


def test_the_place_turns_with_the_axes():
    assert place_in_words("west wall", 0) == pytest.approx((0, 0.7), abs=1e-12)
