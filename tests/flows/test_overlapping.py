import threading

import pytest

from laneplan.steps.runner import overlapping


def test_two_jobs_run_at_once_in_order_and_no_more_are_made_ahead():
    both = threading.Barrier(2, timeout=30)
    made = []

    def jobs():
        for number in range(6):
            made.append(number)
            yield number

    def squared(number):
        both.wait()
        return number**2

    seen = [(result, len(made)) for result in overlapping(squared, jobs())]
    assert seen == [(0, 2), (1, 3), (4, 4), (9, 5), (16, 6), (25, 6)]


def test_results_before_a_failing_job_are_given_first():
    results = overlapping(lambda number: 6 // number, [3, 2, 0, 1])
    assert [next(results), next(results)] == [2, 3]
    with pytest.raises(ZeroDivisionError):
        next(results)
