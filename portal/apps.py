from importlib import import_module

from django.apps import AppConfig


class PortalConfig(AppConfig):
    name = "portal"

    def ready(self) -> None:
        # Services wake tasks by name, so every process needs the app that routes them.
        import_module("portal.celery")
