import pytest

from gtbench.papers import claims
from gtbench.papers.claims import Verdict, over, speed_up

REPRODUCED, BETTER, SMALLER, CONTRADICTED, UNTESTED = Verdict


def cost(*seconds):
    return {"median": sorted(seconds)[len(seconds) // 2], "seconds": seconds}


@pytest.mark.parametrize(
    ("paper", "here", "verdict"),
    [
        (2, 1.61, SMALLER),
        (2, 1.75, REPRODUCED),
        (2, 2.25, REPRODUCED),
        (2, 2.3, BETTER),
        (2, 1.01, CONTRADICTED),
        (1.08, 0.99, CONTRADICTED),
        (2421, 400, SMALLER),
        (2, None, UNTESTED),
    ],
)
def test_a_gain_must_be_near_the_papers(paper, here, verdict):
    assert claims.gain("", paper, over(here, 1)).verdict is verdict


def test_a_lower_bound_has_no_tolerance():
    found = [claims.gain_from("", 20, over(here, 1)).verdict for here in (19.9, 20, 40, 41)]
    assert found == [SMALLER, REPRODUCED, REPRODUCED, BETTER]
    assert claims.gain_from("", 3, over(8, 1), most=9).verdict is REPRODUCED


def test_a_rival_that_leads_by_less_is_better_than_the_paper():
    found = [claims.concession("", 8, over(here, 1)).verdict for here in (0.5, 2, 8, 12, None)]
    assert found == [BETTER, BETTER, REPRODUCED, CONTRADICTED, UNTESTED]


def test_a_figure_is_judged_by_the_way_that_it_helps():
    bits = [claims.figure("", 0.5, here, no_effect=2).verdict for here in (0.3, 0.6, 1, 2.1, None)]
    assert bits == [BETTER, REPRODUCED, SMALLER, CONTRADICTED, UNTESTED]
    assert [claims.figure("", 20, here).verdict for here in (14, 15, 26)] == [CONTRADICTED, REPRODUCED, CONTRADICTED]


def test_times_that_are_too_short_or_too_noisy_get_no_verdict():
    short = claims.gain("", 10, speed_up(cost(0.04), cost(0.004)))
    assert (short.verdict, short.here) == (UNTESTED, "10.0\N{MULTIPLICATION SIGN}")
    assert claims.gain("", 10, speed_up(cost(0.06), cost(0.006))).verdict is REPRODUCED
    noisy = speed_up(cost(1, 1.2, 1.5), cost(0.9, 1, 1.1))
    assert [claims.gain("", paper, noisy).verdict for paper in (1.5, 10)] == [UNTESTED, CONTRADICTED]
    assert claims.direction("", "", noisy).verdict is UNTESTED
    assert claims.direction("", "", speed_up(cost(1), cost(2))).verdict is CONTRADICTED
