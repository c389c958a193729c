"""An export holds the peers' passwords and the second-factor seeds only with the signing key."""

import pytest
from allauth.mfa.models import Authenticator
from django.apps import apps

from federation.wsdba.services import add_peer
from portal.handover.tables import dump_rows, tables_of


@pytest.mark.parametrize("with_secrets", [False, True])
def test_secrets_are_exported_only_on_request(operator, client_of, rsa_key, with_secrets):
    client_of(operator)
    seed = Authenticator.objects.get().data["secret"]
    certificate, _ = rsa_key
    add_peer("WSDB", certificate, url="https://ALFA:opensesame@peer.example/poll")
    tables = tables_of(apps).values()
    rows = (row for each in tables for row in dump_rows(each, with_secrets=with_secrets))
    text = b"".join(rows).decode()
    assert (seed in text) == with_secrets
    assert ("opensesame" in text) == with_secrets
