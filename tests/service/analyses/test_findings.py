"""A result's field becomes a finding with its own interval, and no other's."""

from api_schemas.common import Finding, Output
from service.analyses.reporting import finding


class Figures(Output):
    k: float = 4
    k_likelihood: float = 5
    k_likelihood_low: float = 3
    k_likelihood_high: float = 7
    slope_hz_per_s: float = -1
    slope_low_hz_per_s: float = -2
    slope_high_hz_per_s: float | None = None
    verdict: str = "fatigue"


def test_a_number_takes_the_interval_that_is_named_for_it():
    ends = {
        field: (found.value, found.low, found.high)
        for field in ("k", "k_likelihood", "slope_hz_per_s")
        for found in [finding(Figures(), field, "A figure")]
    }
    assert ends == {
        "k": (4, None, None),
        "k_likelihood": (5, 3, 7),
        "slope_hz_per_s": (-1, -2, None),
    }


def test_a_word_is_text():
    expected = Finding(name="group_2_verdict", label="Verdict", text="fatigue")
    assert finding(Figures(), "verdict", "Verdict", prefix="group_2_") == expected
