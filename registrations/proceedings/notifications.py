"""Send the e-mail about comments and decisions.

E-mail addresses do not replicate, so each administrator writes only to the people it knows.
"""

from django.conf import settings

from registrations.filings.selectors import owners_of
from registrations.notices.mail import notify, notify_once
from registrations.organisations.models import Role
from registrations.organisations.selectors import staff
from registrations.proceedings import selectors
from registrations.proceedings.models import Comment, Proceeding, ProceedingStatus


def follow_up() -> None:
    """Queue the messages that have become due. Running this again sends nothing twice."""
    comments_on_ours = selectors.comments().filter(
        reply=False, proceeding__administrator=settings.TVWS_CODE
    )
    notify_once(comments_on_ours.select_related("proceeding"), "commented", _notify_filer)
    decided = Proceeding.objects.filter(
        status__in=(ProceedingStatus.GRANTED, ProceedingStatus.DENIED)
    )
    # Only a comment that was written here has an address.
    commented_here = decided.filter(comments__email__gt="").distinct()
    notify_once(commented_here, "decided", _notify_commenters)
    notify_once(selectors.awaiting_decision(), "ready", _notify_commission)


def _notify_filer(comment: Comment) -> None:
    proceeding = comment.proceeding
    notify(
        owners_of(proceeding.registration_id), "commented", comment=comment, proceeding=proceeding
    )


def _notify_commenters(proceeding: Proceeding) -> None:
    addresses = proceeding.comments.filter(reply=False).values_list("email", flat=True)
    notify(addresses, "decided", proceeding=proceeding)


def _notify_commission(proceeding: Proceeding) -> None:
    notify(staff(Role.COMMISSION), "ready", proceeding=proceeding)
