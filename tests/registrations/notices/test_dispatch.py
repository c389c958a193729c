from queue import Queue

from registrations.notices.dispatch import Throttle


def test_a_burst_wakes_once_at_its_start_and_once_after_its_last_call():
    events = Queue()
    ends = Queue()

    def pause():
        events.put("paused")
        ends.get(timeout=30)

    def next_two():
        return [events.get(timeout=30) for _ in range(2)]

    wake = Throttle(lambda: events.put("woke"), pause)
    wake()
    assert sorted(next_two()) == ["paused", "woke"]
    for _ in range(2):
        for _ in range(5):
            wake()
        assert events.empty()
        ends.put(None)
        assert next_two() == ["woke", "paused"]
    ends.put(None)
