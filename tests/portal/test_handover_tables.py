"""The private name of Django's on which exports depend."""

from portal.handover.tables import unfiltered_manager
from registrations.organisations.models import User


def test_the_unfiltered_manager_has_every_row_and_is_not_the_models_own(stranger):
    manager = unfiltered_manager(User)
    assert list(manager.all()) == [stranger]
    assert not isinstance(manager, type(User.objects))
