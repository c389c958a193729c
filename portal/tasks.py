"""Tasks only call services. `portal.celery` says when.

Those whose effects do not commit in one step take turns, since any number of workers may run.
"""

import logging
from functools import partial

from federation.errors import PeerError
from federation.fcc import feeds, runs
from federation.fcc import refresh as refreshing
from federation.peers import alarms, publish, services
from federation.peers.models import Peer
from federation.sync import sync
from federation.wsdba import files
from portal.celery import app
from portal.server.task_coalescing import run_coalesced
from registrations.claims.services import reminders as claims
from registrations.core.db.locks import named_lock
from registrations.core.errors import ConflictError
from registrations.filings.services import inactive_devices, reminders, scheduled
from registrations.notices import mail, outbox
from registrations.notices.models import Topic
from registrations.proceedings import notifications as proceedings
from registrations.sheets import services as uploads
from registrations.usage import services as counting

logger = logging.getLogger(__name__)


@app.task(name=f"outbox.{Topic.MAIL}")
def send_mail() -> None:
    mail.send_queued()


@app.task(name=f"outbox.{Topic.JOURNAL_GREW}")
def announce_changes() -> None:
    outbox.drain_together(Topic.JOURNAL_GREW, services.nudge_peers)


@app.task(name=services.NUDGE_TASK)
def nudge(code: str) -> None:
    run_coalesced((services.NUDGE_TASK, code), partial(services.nudge, code))


@app.task(name=services.PULL_TASK)
def pull(code: str) -> None:
    run_coalesced((services.PULL_TASK, code), partial(_pull, code))


def _pull(code: str) -> None:
    for peer in services.peers_to_sync().filter(code=code):
        try:
            with named_lock(f"pull.{code}"):
                sync(Peer.objects.get(pk=peer.pk))
        except PeerError as error:
            if str(error) != peer.last_error:
                logger.warning("Nothing was taken from %s. %s", peer.code, error)


@app.task(name="peers.pull_all")
def pull_all() -> None:
    for peer in services.peers_to_sync():
        pull.apply_async((peer.code,), expires=60)


@app.task(name="peers.publish_snapshot")
@named_lock("peers.publish_snapshot")
def publish_snapshot() -> None:
    if publish.publish_snapshot_if_due():
        services.nudge_peers()


@app.task(name="peers.watch")
@named_lock("peers.watch")
def watch_peers() -> None:
    alarms.watch_for_silence()


@app.task(name="registrations.lapse")
def lapse() -> None:
    scheduled.lapse_expired()


@app.task(name=f"outbox.{Topic.IMPORTED}")
@named_lock("following")
def follow_imports() -> None:
    scheduled.revise_after_imports()


@app.task(name="fcc.refresh")
@named_lock("fcc.refresh")
def refresh() -> None:
    refreshing.refresh_due()


@app.task(name=runs.APPLY_TASK)
@named_lock("fcc.refresh")
def apply_accepted() -> None:
    try:
        runs.apply_accepted()
    except ConflictError as error:
        logger.warning("An accepted file waits for its turn. %s", error)


@app.task(name="fcc.watch")
@named_lock("fcc.watch")
def watch_feeds() -> None:
    feeds.watch_for_stale_feeds()


@app.task(name=f"outbox.{Topic.FOLLOW_UP}")
def follow_up() -> None:
    """Deadlines pass with nothing in the outbox, so this looks whether or not it was woken."""
    outbox.clear(Topic.FOLLOW_UP)
    proceedings.follow_up()
    claims.follow_up()


@app.task(name="usage.publish")
def publish_tallies() -> None:
    counting.publish_tallies()


@app.task(name="wsdba.publish")
@named_lock("wsdba.publish")
def publish_ensembles() -> None:
    files.publish_due()


@app.task(name="registrations.remind")
def remind() -> None:
    reminders.send_expiry_reminders()


@app.task(name=uploads.WORK_TASK)
def work_on_sheets() -> None:
    uploads.process_next_upload()


@app.task(name="devices.silence")
@named_lock("silence")
def follow_silence() -> None:
    inactive_devices.publish_sightings()
    inactive_devices.warn_and_remove()
