"""Who is mailed about the docket. Each administrator tells the people whose addresses it has."""

from django.conf import settings

from registrations.filings.selectors import owners_of
from registrations.notices.mail import notify, notify_once
from registrations.organisations.models import Role
from registrations.organisations.selectors import staff
from registrations.proceedings import selectors
from registrations.proceedings.models import Comment, Proceeding, ProceedingStatus


def follow_up() -> None:
    public = selectors.comments().filter(reply=False).select_related("proceeding")
    notify_once(
        public.filter(proceeding__administrator=settings.TVWS_CODE), "commented", _tell_filer
    )
    decided = (ProceedingStatus.GRANTED, ProceedingStatus.DENIED)
    ours = Proceeding.objects.filter(status__in=decided, comments__email__gt="").distinct()
    notify_once(ours, "decided", _tell_commenters)
    notify_once(selectors.awaiting_decision(), "ready", _tell_commission)


def _tell_filer(comment: Comment) -> None:
    proceeding = comment.proceeding
    notify(
        owners_of(proceeding.registration_id), "commented", comment=comment, proceeding=proceeding
    )


def _tell_commenters(proceeding: Proceeding) -> None:
    addresses = proceeding.comments.filter(reply=False).values_list("email", flat=True)
    notify(addresses, "decided", proceeding=proceeding)


def _tell_commission(proceeding: Proceeding) -> None:
    notify(staff(Role.COMMISSION), "ready", proceeding=proceeding)
