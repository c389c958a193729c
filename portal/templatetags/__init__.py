"""The project's template filters. A template loads them with `{% load portal %}`."""
