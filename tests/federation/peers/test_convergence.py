"""Whatever happens, in whatever order, three administrators end with identical records."""

import os
from contextlib import ExitStack, suppress
from datetime import timedelta
from itertools import count

import pytest
from django.utils import timezone
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test

from federation.errors import UntrustworthyError
from federation.peers import key_rotation, lost_records, publish
from federation.peers.models import Conflict, Peer
from registrations.claims.services.filing import file_claim
from registrations.core.errors import RefusalError
from registrations.filings.models import Registration
from registrations.filings.services.owner import amend, register, withdraw
from registrations.filings.services.scheduled import lapse_expired
from registrations.orders.selectors import directives
from registrations.orders.services import decide, issue_directive, lift_directive
from registrations.proceedings.selectors import pending
from tests.support.commission import removal
from tests.support.network import Network, replicated_state
from tests.support.world import NOW, away, headend, microphones, venue

RUNS = int(os.environ.get("TVWS_TEST_RUNS", "8"))
ADMINISTRATORS = st.integers(0, 2)
CHOICES = st.integers(0, 99)
CHANGES = st.sampled_from(["amend", "withdraw", "claim", "remove", "lift", "grant"])
# Each item says whether one of the coming requests, or its reply, is lost.
LOSSES = st.lists(st.sampled_from([None, None, "request", "reply"]), max_size=6)


def pick(rows, which):
    rows = list(rows.order_by("id"))
    if not rows:
        raise RefusalError("There is none.")
    return rows[which % len(rows)]


class Federation(RuleBasedStateMachine):
    def __init__(self, network, clock):
        super().__init__()
        self.stack = ExitStack()
        self.network = self.stack.enter_context(network)
        self.clock = clock
        self.all = network.administrators
        self.issued = []
        self.has_restored = False
        clock.move_to(NOW)

    @rule(who=ADMINISTRATORS, which=CHOICES)
    def register(self, who, which):
        day = (timezone.now() + timedelta(days=31)).date()
        filings = (
            headend(away(113, 3 * which)),
            microphones(channels=[21 + which % 9]),
            venue(day),
        )
        with self.all[who] as administrator:
            registration, created = register(filings[which % 3], by=administrator.owner)
        if created:
            assert registration.id not in self.issued
            self.issued.append(registration.id)

    @rule(who=ADMINISTRATORS, which=CHOICES, kind=CHANGES)
    def change(self, who, which, kind):
        # A random change is often not allowed, and then nothing happens.
        with self.all[who] as administrator, suppress(RefusalError):
            owner = administrator.owner
            commission = administrator.commission
            own = Registration.objects.filter(administrator=administrator.code)
            target = pick(Registration.objects.all(), which)
            match kind:
                case "amend":
                    amend(pick(own, which).id, {"owner": f"Owner {which}"}, by=owner)
                case "withdraw":
                    withdraw(pick(own, which).id, by=owner)
                case "claim":
                    claim = {"registration": target.id, "kind": "takedown", "reason": "Gone."}
                    file_claim(claim, by=owner)
                case "remove":
                    issue_directive(removal(target), by=commission)
                case "lift":
                    lift_directive(pick(directives(), which).id, by=commission)
                case "grant":
                    decision = {"outcome": "granted", "reason": "So."}
                    decide(pick(pending(), which).id, decision, by=commission)

    @rule(who=ADMINISTRATORS, lost=LOSSES)
    def sync(self, who, lost):
        self.network.losses = list(lost)
        errors = self.all[who].sync()
        if not (any(lost) or self.has_restored):
            assert not any(isinstance(each, UntrustworthyError) for each in errors)

    @rule(who=ADMINISTRATORS)
    def stop_or_start(self, who):
        self.all[who].connection.close()
        self.all[who].up = not self.all[who].up

    @rule(who=ADMINISTRATORS)
    def rotate(self, who):
        with self.all[who]:
            key_rotation.rotate()

    @rule(hours=st.sampled_from([1, 25, 270]))
    def wait(self, hours):
        self.clock.shift(timedelta(hours=hours))
        for each in self.all:
            with each:
                publish.publish_snapshot_if_due()
                lapse_expired()

    def teardown(self):
        """End every fault, let the administrators catch up, and compare them."""
        with self.stack:
            self.network.losses = []
            for each in self.all:
                each.up = True
            for _ in range(2):
                for each in self.all * 2:
                    each.sync()
                for each in self.all:
                    with each:
                        assert self.has_restored or not Conflict.objects.exists()
                        for peer in Peer.objects.all():
                            lost_records.release_lost_records(peer)
            self.network.sync()
            first, *others = map(replicated_state, self.all)
            assert others == [first, first]
            if not self.has_restored:
                _, records = first
                assert sorted(records["registration"]) == sorted(self.issued)


class FederationWithBackups(Federation):
    def __init__(self, network, clock):
        super().__init__(network, clock)
        self.backups = [each.back_up() for each in self.all]

    @rule(who=ADMINISTRATORS)
    def back_up(self, who):
        self.backups[who] = self.all[who].back_up()

    @rule(who=ADMINISTRATORS)
    def restore(self, who):
        self.clock.shift(5)
        self.all[who].restore(self.backups[who])
        self.has_restored = True


@pytest.mark.parametrize("machine", [Federation, FederationWithBackups])
def test_three_administrators_converge(
    machine, blank_administrator, tmp_path, clock, django_db_blocker
):
    folders = (tmp_path / str(number) for number in count())
    limits = settings(
        max_examples=RUNS,
        stateful_step_count=40,
        suppress_health_check=list(HealthCheck),
        # Shrinking would take hours.
        phases=[Phase.generate],
    )
    with django_db_blocker.unblock():
        run_state_machine_as_test(
            lambda: machine(Network(blank_administrator, next(folders)), clock), settings=limits
        )
