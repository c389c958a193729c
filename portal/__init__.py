"""The Django project, and the ways in: pages, the API, commands and timers."""
