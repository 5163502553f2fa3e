import gc
import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The workers already fill the cores.

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Keep the collector from rereading Qiskit and the other libraries during the tests."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


@pytest.fixture(autouse=True)
def strict_and_private(monkeypatch, tmp_path):
    """A bug raises instead of printing one line, and the REPL's history stays out of the home folder."""
    monkeypatch.setenv("QLAMBDA_DEBUG", "1")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
