import json
import logging

from portal.server.logs import JsonFormatter
from registrations.accounts.api_keys import issue_key


def test_secrets_are_kept_out_of_the_log(stranger):
    secrets = [issue_key(stranger, "a"), "redis://:hunter2@host", "/confirm/hunter2/"]
    record = logging.makeLogRecord({"msg": " ".join(secrets)})
    message = json.loads(JsonFormatter().format(record))["message"]
    assert message == "[secret] redis://[secret]@host /confirm/[secret]/"
