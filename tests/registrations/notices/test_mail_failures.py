"""Sending through a small SMTP server on loopback, which hangs or refuses as each test asks."""

import socketserver
import threading
from datetime import timedelta

import pytest

from portal import tasks
from portal.celery import REPLICATION, app
from registrations.notices.mail import queue_mail, recent_refusals, send_queued
from registrations.notices.models import OutboxItem


class MailServer(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), SmtpSession)
        # Replies that replace the usual ones, once each. "." is the end of a message.
        self.replies = {}
        self.connections = 0
        self.accepted = 0
        self.may_answer = threading.Event()
        self.may_answer.set()


class SmtpSession(socketserver.StreamRequestHandler):
    def handle(self):
        self.server.connections += 1
        self.server.may_answer.wait()
        self.reply("greeting", "220 Hello")
        for line in self.rfile:
            command = line[:4].decode().upper()
            if command == "DATA":
                self.receive_message()
            else:
                usual = {"EHLO": "250-Hello\r\n250 AUTH PLAIN", "AUTH": "235 OK", "QUIT": "221 Bye"}
                self.reply(command, usual.get(command, "250 OK"))

    def receive_message(self):
        self.reply("DATA", "354 Go on")
        while self.rfile.readline() not in (b".\r\n", b""):
            pass
        if "." not in self.server.replies:
            self.server.accepted += 1
        self.reply(".", "250 Queued")

    def reply(self, step, usual):
        self.wfile.write(f"{self.server.replies.pop(step, usual)}\r\n".encode())


@pytest.fixture
def server(home, settings):
    with MailServer() as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
        settings.EMAIL_HOST, settings.EMAIL_PORT = server.server_address
        settings.EMAIL_HOST_USER = "tvws"
        settings.EMAIL_HOST_PASSWORD = "made up"
        yield server
        server.may_answer.set()
        server.shutdown()


def queue_messages(count):
    for number in range(count):
        queue_mail(f"person{number}@example.org", f"Message {number}", "Body")


def test_mail_is_sent_by_the_worker_that_has_threads():
    assert app.conf.task_routes["outbox.mail"] == {"queue": REPLICATION}


def test_mail_occupies_only_one_of_the_workers_threads(monkeypatch):
    events = []

    def slow_round():
        events.append("start")
        if len(events) == 1:
            tasks.send_mail()
            tasks.send_mail()
        events.append("end")

    monkeypatch.setattr("registrations.notices.mail.send_queued", slow_round)
    tasks.send_mail()
    assert events == ["start", "end", "start", "end"]


def test_a_server_that_hangs_is_tried_once_in_a_round_and_no_mail_is_lost(server, settings, clock):
    server.may_answer.clear()
    settings.EMAIL_TIMEOUT = 0.1
    queue_messages(5)
    send_queued()
    assert OutboxItem.objects.filter(attempts=1).count() == 1
    assert OutboxItem.objects.filter(last_error__contains="timed out").count() == 5

    server.may_answer.set()
    settings.EMAIL_TIMEOUT = 20
    clock.shift(timedelta(minutes=1))
    send_queued()
    assert server.accepted == 5


@pytest.mark.parametrize(
    ("step", "reply"),
    [
        ("RCPT", "550 No such user"),
        ("RCPT", "550 <sender@example.org> is unknown"),
        ("RCPT", "550 5.1.1 User unknown in relay recipient table"),
        ("RCPT", "553 5.1.3 Bad address syntax"),
        (".", "554 5.7.1 Rejected as spam"),
        (".", "552 5.3.4 Message too big"),
        ("MAIL", "552 5.3.4 Message size exceeds fixed limit"),
    ],
)
def test_a_permanent_refusal_is_recorded_and_not_retried(server, step, reply):
    server.replies[step] = reply
    queue_messages(2)
    send_queued()
    refusal = recent_refusals().get()
    assert refusal.to == "person0@example.org"
    assert refusal.cause == reply
    assert server.accepted == 1
    assert not OutboxItem.objects.exists()


@pytest.mark.parametrize(
    ("step", "reply", "ends_round"),
    [
        ("greeting", "554 No service for you", True),
        ("AUTH", "535 5.7.8 Bad credentials", True),
        ("MAIL", "550 Not allowed", True),
        ("RCPT", "530 5.7.0 Must issue a STARTTLS command first", True),
        ("RCPT", "421 Shutting down", True),
        ("RCPT", "554 5.7.1 <person0@example.org>: Relay access denied", False),
        ("RCPT", "553 5.7.1 <tvws@example.org>: Sender address rejected", False),
        ("RCPT", "550 SMTP AUTH is required", False),
        ("RCPT", "450 Greylisted", False),
        (".", "554 Message rejected: Email address is not verified", False),
        (".", "451 Try later", False),
    ],
)
def test_a_temporary_failure_or_a_fault_in_our_settings_loses_no_mail(
    server, clock, step, reply, ends_round
):
    server.replies[step] = reply
    queue_messages(2)
    send_queued()
    assert server.connections == (1 if ends_round else 2)
    assert OutboxItem.objects.earliest("pk").last_error == reply

    clock.shift(timedelta(minutes=1))
    send_queued()
    assert server.accepted == 2
    assert not recent_refusals().exists()


def test_an_unusable_recipient_is_given_up_but_an_unusable_sender_is_not(server, settings):
    settings.DEFAULT_FROM_EMAIL = "not an@address@"
    queue_mail(f"person@{'x' * 64}é.example", "Subject", "Body")
    queue_messages(1)
    send_queued()
    assert recent_refusals().get().subject == "Subject"
    assert OutboxItem.objects.get().payload["subject"] == "Message 0"


def test_the_operator_sees_a_refusal_for_thirty_days(server, loaded, operator, client_of, clock):
    server.replies["RCPT"] = "550 No such user"
    queue_messages(1)
    send_queued()
    clock.shift(timedelta(days=30))
    page = client_of(operator).get("/operations/").text
    assert "person0@example.org" in page
    assert "550 No such user" in page
    clock.shift(1)
    assert "550 No such user" not in client_of(operator).get("/operations/").text
