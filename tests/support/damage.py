"""Hypothesis strategies that corrupt a valid sample in a few places."""

from hypothesis import strategies as st

# These are the insertions most likely to upset a parser.
_PIECES = st.sampled_from(
    [
        b"",
        b"\0",
        b"\n",
        b"-",
        b"|",
        b'"',
        b",",
        b"9" * 30,
        b"1e999",
        b"nan",
        "²٣é\u202e".encode(),
        b"\xff",
    ]
)


@st.composite
def damaged(draw, content):
    """Draw a copy of the bytes in which one to three stretches are replaced or cut off."""
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.randoms(use_true_random=True)).randint(0, len(content))
        lost = draw(st.sampled_from([0, 1, 2, 8, len(content)]))
        content = content[:start] + draw(_PIECES | st.binary(max_size=3)) + content[start + lost :]
    return content


def damaged_text(text):
    return damaged(text.encode()).map(lambda content: content.decode(errors="replace"))
