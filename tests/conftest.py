import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("BITVAR_DATA")
    if not folder:
        pytest.skip("BITVAR_DATA does not name the folder of public recordings")
    return Path(folder).resolve()


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("BITVAR_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        reporter.write_line("BITVAR_NO_SKIPS is set, and a test was skipped")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
