from kombu import Connection

from portal.server.broker import Transport


def test_messages_pass_in_order_and_a_broken_one_is_dropped(home, clock):
    with Connection(transport=Transport) as connection, connection.SimpleQueue("jobs") as queue:
        queue.put({"n": 1})
        (home.broker / "jobs" / "0-empty.json").touch()
        clock.shift(1)
        queue.put({"n": 2})
        messages = [queue.get_nowait() for _ in range(2)]
        for message in messages:
            message.ack()
        assert [message.payload["n"] for message in messages] == [1, 2]
        assert queue.qsize() == 0
