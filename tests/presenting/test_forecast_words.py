import pytest

from laneplan.models.units import METRIC
from laneplan.tasks.presenting.report import advice
from laneplan.tasks.presenting.report.forecast_words import change_words, growth_words, riders_words


def forecast(before, moved, new):
    return {"counts": "cyclists", "before": before, "moved": moved, "new": new, "after": before + moved + new}


def work(part="corridor", ratio=None, share=None, length_m=1000, calmed_m=0):
    return {
        "part": part,
        "benefit_cost_ratio": ratio,
        "chosen_share": share,
        "length_m": length_m,
        "calmed_m": calmed_m,
    }


@pytest.mark.parametrize(
    ("riders", "change", "growth"),
    [
        ((1234, 46, 14), "1,230 → 1,290", "50 moved, 10 new"),
        ((0.44, 0.21, 0.06), "0.4 → 0.7", "0.2 moved, 0.1 new"),
        ((520, -183, 24), "520 → 360", "180 left, 20 new"),
        ((0, -0.001, 0), "0 → 0", "0 moved, 0 new"),
    ],
)
def test_rounded_riders_still_add_up(riders, change, growth):
    assert change_words(forecast(*riders)) == change
    assert growth_words(forecast(*riders)) == growth


def test_riders_who_leave_are_not_said_to_come():
    assert "180 leave for other streets" in riders_words(forecast(520, -183, 24), "Along it")


def test_a_loss_and_a_rare_choice_set_a_work_apart_and_what_is_unknown_does_not():
    works = [work(), work(ratio=1, share=0.5), work(ratio=0.99, share=0.1), work("crossing", 3, 0.45)]
    assert [advice.reservation_of(one) for one in works] == [None, None, advice.LOSES_MONEY, advice.SELDOM_CHOSEN]
    assert advice.reservation_words(works) == (
        "We set apart 1 corridor that returns less than it costs, and 1 crossing that few trials choose."
    )
    assert advice.reservation_words(works[:2]) is None


def test_calming_is_not_counted_among_the_lanes():
    works = [work(length_m=1500, calmed_m=300), work(length_m=900, calmed_m=900), work("crossing")]
    assert advice.extent_words(works, METRIC) == "1.2 km of new lanes, 1.2 km of calmed streets and 1 safer crossing"
    assert advice.extent_words(works[1:2], METRIC) == "0.9 km of calmed streets"


def test_a_headline_that_leaves_works_out_is_told_from_the_whole_plan():
    assert "the part that we recommend" in advice.scope_words([work(), work(ratio=0.5)])
    assert advice.scope_words([work()]) == advice.scope_words([work(ratio=0.5)]) == "The plan has"
