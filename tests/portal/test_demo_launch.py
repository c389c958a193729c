from unittest.mock import Mock

from portal.demo import launch

SETTINGS = {"TVWS_COMMENT_DAYS": "0", "TVWS_CLAIM_DAYS": "0", "TVWS_LOG_LEVEL": "info"}


def test_the_demo_is_filled_with_default_settings_and_served_with_the_users(monkeypatch, tmp_path):
    for name, value in (SETTINGS | {"TVWS_HOME": str(tmp_path)}).items():
        monkeypatch.setenv(name, value)
    start_process = Mock(return_value=Mock(wait=lambda: 0))
    monkeypatch.setattr(launch.subprocess, "Popen", start_process)

    servers = launch.prepare("127.0.0.1", 0)

    assert len(servers) == 2
    for server, call in zip(servers, start_process.call_args_list, strict=True):
        filler_environment = call.kwargs["env"]
        assert filler_environment["TVWS_HOME"] == str(server.home.path)
        assert SETTINGS.keys().isdisjoint(filler_environment)
        assert SETTINGS.items() <= server.environment.items()
