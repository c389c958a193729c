from datetime import timedelta

from django.core import mail as sent

from portal.server.mail_backend import newest_messages
from registrations.notices.alarms import clear_alarms, raise_alarm
from registrations.notices.mail import queue_mail, send_queued
from registrations.notices.models import OutboxItem


def test_a_mail_server_that_is_down_delays_mail_and_loses_none(home, settings, clock, closed_port):
    working_backend = settings.EMAIL_BACKEND
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST = "127.0.0.1"
    settings.EMAIL_PORT = closed_port
    queue_mail("a@example.org", "Two\r\nBcc: lines", "Body")
    send_queued()
    assert "refused" in OutboxItem.objects.get().last_error

    settings.EMAIL_BACKEND = working_backend
    clock.shift(timedelta(minutes=1))
    send_queued()
    send_queued()
    assert [each.subject for each in sent.outbox] == ["Two Bcc: lines"]


def test_without_a_server_mail_is_kept_in_the_home(home, settings):
    settings.EMAIL_BACKEND = "portal.server.mail_backend.HomeFolderBackend"
    queue_mail("a@example.org", "Señal", "Año")
    send_queued()
    (message,) = newest_messages(home, 5)
    assert message.to == "a@example.org"
    assert message.subject == "Señal"
    assert message.body.strip() == "Año"


def test_an_alarm_is_mailed_to_administrators_once_until_it_clears(make_user, stranger):
    make_user("ops@alfa.example", "Alfa", "administrator")
    raise_alarm("key", "First")
    raise_alarm("key", "Still")
    clear_alarms("key")
    raise_alarm("key", "Again")
    send_queued()
    assert [(each.to[0], each.subject[-5:]) for each in sent.outbox] == [
        ("ops@alfa.example", "First"),
        ("ops@alfa.example", "Again"),
    ]
