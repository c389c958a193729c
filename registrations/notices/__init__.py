"""The outbox of effects that follow a commit, and the e-mail and alarms that go through it."""
