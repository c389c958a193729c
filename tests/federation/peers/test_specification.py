"""The examples in docs/protocol.md are messages that our code accepts."""

import json
import re
from pathlib import Path

from federation.peers.apply import parse_entry
from federation.peers.messages import read_entry
from federation.peers.models import Peer
from federation.peers.publish import signed_head
from tests.support.recording import payload_of

PAGE = (Path(__file__).parents[3] / "docs" / "protocol.md").read_text()


def test_the_examples_fit_each_other_and_the_code(home, become):
    _, line, head, _ = re.findall(r"(?s)```json\n(.*?)\n```", PAGE)
    head = json.loads(head)
    assert head.keys() == payload_of(signed_head().encode()).keys()
    become("BRAV")
    entry, copy = parse_entry(read_entry(line.encode(), Peer(code="ALFA")))
    assert head["hash"] == entry.hash
    assert head["digest"] == entry.hash
    assert copy["record"] == entry.content["record"]
