import pytest

from portal.server.task_coalescing import run_coalesced


def test_requests_during_a_run_cause_one_more_run_and_block_no_other_key():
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
