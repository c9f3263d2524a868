"""For `pytest_plugins` in the tests that start nodes."""

import pytest

from support.ros import Sandbox, environment, free_domain, require_ros


@pytest.fixture
def ros(tmp_path, monkeypatch):
    with free_domain() as domain:
        for name, value in environment(domain, tmp_path).items():
            if value is None:
                monkeypatch.delenv(name, raising=False)
            else:
                monkeypatch.setenv(name, value)
        require_ros()
        sandbox = Sandbox(tmp_path)
        yield sandbox
        sandbox.close()
        assert "Traceback" not in sandbox.output(), sandbox.output()


@pytest.fixture
def probe(ros):
    from support.ros_probe import Probe

    with Probe(ros.namespace, explain=ros.output) as probe:
        yield probe
