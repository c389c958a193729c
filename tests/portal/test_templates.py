"""Checks on the source of the templates."""

from pathlib import Path

TEMPLATES = Path(__file__).parents[2] / "templates"
# Aim for 100, as in Python. The margin is for a tag or an address that cannot be broken.
MAX_LINE_LENGTH = 120


def test_no_line_of_a_template_is_too_long():
    paths = sorted(TEMPLATES.rglob("*.html"))
    assert paths
    too_long = [
        f"{path.relative_to(TEMPLATES)}:{number}"
        for path in paths
        for number, line in enumerate(path.read_text().splitlines(), start=1)
        if len(line) > MAX_LINE_LENGTH
    ]
    assert too_long == []
