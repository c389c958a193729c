from portal.server.fast_lane import FastLane


def test_a_look_up_that_is_stuck_holds_up_no_other():
    lane = FastLane()

    def wait_for_two_other_look_ups():
        return [lane.run(lambda: "answered") for _ in range(2)]

    assert lane.run(wait_for_two_other_look_ups) == ["answered", "answered"]
