import pytest

from portal.server.fast_lane import FastLane
from portal.server.task_coalescing import run_coalesced


def test_work_that_is_asked_for_while_it_runs_is_done_once_more_and_blocks_no_other():
    done = []

    def work():
        done.append("start")
        if len(done) == 1:
            for _ in range(3):
                run_coalesced("slow", work)
            run_coalesced("other", lambda: done.append("other"))
        done.append("end")

    run_coalesced("slow", work)
    assert done == ["start", "other", "end", "start", "end"]


def test_work_that_failed_can_be_done_again():
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            run_coalesced("failing", lambda: 1 / 0)


def test_a_look_up_that_is_stuck_holds_up_no_other():
    lane = FastLane()
    assert lane.run(lambda: [lane.run(lambda: "passed") for _ in range(2)]) == ["passed"] * 2
