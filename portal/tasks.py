"""The Celery tasks. Each only calls a service; `portal.celery` gives its queue and its timer.

Any number of workers may run, so a task whose effects do not commit in one transaction takes a
named lock. Task names stay the same between releases, because queued messages contain them.
"""

import logging
from functools import partial

from federation.errors import PeerError
from federation.fcc import feeds, refresh, runs
from federation.jobs import services as jobs
from federation.peers import alarms, publish
from federation.peers import services as peer_services
from federation.peers.models import Peer
from federation.sync import sync
from federation.wsdba import files
from portal.celery import app
from portal.server import readiness
from portal.server.task_coalescing import run_coalesced
from registrations.accounts import call_sign_uses
from registrations.claims.services import reminders as claim_reminders
from registrations.core.db.locks import named_lock
from registrations.core.errors import ConflictError
from registrations.equipment import services as equipment
from registrations.filings.services import inactive_devices, reminders, scheduled
from registrations.notices import mail, outbox
from registrations.notices.models import Topic
from registrations.proceedings import notifications as proceeding_notifications
from registrations.sheets import services as sheet_services
from registrations.usage import services as usage_services

logger = logging.getLogger(__name__)


@app.task(name=f"outbox.{Topic.MAIL}")
def send_mail() -> None:
    run_coalesced(Topic.MAIL, mail.send_queued)


@app.task(name=f"outbox.{Topic.JOURNAL_GREW}")
def announce_changes() -> None:
    outbox.drain_together(Topic.JOURNAL_GREW, peer_services.nudge_peers)


@app.task(name=peer_services.NUDGE_TASK)
def nudge(code: str) -> None:
    run_coalesced((peer_services.NUDGE_TASK, code), partial(peer_services.nudge, code))


@app.task(name=peer_services.PULL_TASK)
def pull(code: str) -> None:
    run_coalesced((peer_services.PULL_TASK, code), partial(_pull, code))


def _pull(code: str) -> None:
    for peer in peer_services.peers_to_sync().filter(code=code):
        try:
            with named_lock(f"pull.{code}"):
                sync(Peer.objects.get(pk=peer.pk))
        except PeerError as error:
            if str(error) != peer.last_error:
                logger.warning("Nothing was taken from %s. %s", peer.code, error)


@app.task(name="peers.pull_all")
def pull_all() -> None:
    for peer in peer_services.peers_to_sync():
        pull.apply_async((peer.code,), expires=60)


@app.task(name="peers.publish_snapshot")
@named_lock("peers.publish_snapshot")
def publish_snapshot() -> None:
    if publish.publish_snapshot_if_due():
        peer_services.nudge_peers()


@app.task(name="peers.watch")
@named_lock("peers.watch")
def watch_peers() -> None:
    alarms.watch_for_silence()


@app.task(name="registrations.lapse")
def lapse_expired() -> None:
    scheduled.lapse_expired()


@app.task(name=f"outbox.{Topic.IMPORTED}")
@named_lock("following")
def revise_after_imports() -> None:
    scheduled.revise_after_imports()


@app.task(name=f"outbox.{Topic.SCREENING}")
@named_lock("screening")
def screen_queued_organisations() -> None:
    scheduled.screen_queued_organisations()


@app.task(name="fcc.refresh")
@named_lock("fcc.refresh")
def refresh_feeds() -> None:
    refresh.refresh_due()


@app.task(name=runs.APPLY_TASK)
@named_lock("fcc.refresh")
def apply_accepted() -> None:
    try:
        runs.apply_accepted()
    except ConflictError as error:
        logger.warning("An accepted file waits for its turn. %s", error)


@app.task(name=jobs.IMPORTS_TASK)
@named_lock("fcc.refresh")
def run_import_jobs() -> None:
    jobs.run_queued(jobs.IMPORTS_TASK)


@app.task(name=jobs.CHECKS_TASK)
def run_check_jobs() -> None:
    run_coalesced(jobs.CHECKS_TASK, _run_check_jobs)


@named_lock(jobs.CHECKS_TASK)
def _run_check_jobs() -> None:
    jobs.run_queued(jobs.CHECKS_TASK)


@app.task(name="fcc.watch")
@named_lock("fcc.watch")
def watch_feeds() -> None:
    feeds.watch_for_stale_feeds()
    equipment.watch_for_unknown_statuses()


@app.task(name="service.watch")
@named_lock("service.watch")
def watch_service() -> None:
    readiness.watch_service()


@app.task(name=f"outbox.{Topic.FOLLOW_UP}")
def follow_up() -> None:
    """Send the e-mail that is due about proceedings, claims and the use of call signs.

    A deadline passes without queuing an outbox item, so this runs even if the outbox is empty.
    """
    outbox.clear(Topic.FOLLOW_UP)
    proceeding_notifications.follow_up()
    claim_reminders.follow_up()
    call_sign_uses.tell_holders()


@app.task(name="usage.publish")
def publish_tallies() -> None:
    usage_services.publish_tallies()


@app.task(name="wsdba.publish")
@named_lock("wsdba.publish")
def publish_ensembles() -> None:
    files.publish_due()


@app.task(name="registrations.remind")
def send_expiry_reminders() -> None:
    reminders.send_expiry_reminders()


@app.task(name=sheet_services.WORK_TASK)
def process_next_upload() -> None:
    sheet_services.process_next_upload()


@app.task(name="devices.silence")
@named_lock("silence")
def handle_inactive_devices() -> None:
    inactive_devices.publish_sightings()
    inactive_devices.warn_and_remove()
