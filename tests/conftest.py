import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def strict_and_private(monkeypatch, tmp_path):
    """A bug raises instead of printing one line, and the REPL's history stays out of the home folder."""
    monkeypatch.setenv("QLAMBDA_DEBUG", "1")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
