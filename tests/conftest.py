import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ["EVACLIB_PROGRESS"] = "0"
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """A contradicted proof fails a test, whatever other warnings that test ignores."""
    for item in items:
        item.add_marker(pytest.mark.filterwarnings("error::evaclib.errors.ContradictionWarning"))


@pytest.fixture(scope="session")
def bep():
    """The folder of public bus evacuation files."""
    if "EVACLIB_PUBLIC_DATA" not in os.environ:
        pytest.skip("EVACLIB_PUBLIC_DATA does not name the folder of public test data")
    return Path(os.environ["EVACLIB_PUBLIC_DATA"]) / "bep"
