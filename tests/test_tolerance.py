import pytest


@pytest.mark.parametrize("expected", [1e-16, [1, 2e-15], {"cin_f": 1e-12}])
def test_a_tiny_value_cannot_be_compared_under_the_default_tolerance(expected):
    with pytest.raises(AssertionError, match="give abs=0"):
        pytest.approx(expected, rel=0.05)
    assert expected == pytest.approx(expected, rel=0.05, abs=0)
