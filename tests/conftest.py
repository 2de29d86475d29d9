import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    has_coq = shutil.which("coqc") or shutil.which("rocq")
    if item.get_closest_marker("coq") and not has_coq and not os.environ.get("CI"):
        pytest.skip("Coq is not installed")


@pytest.fixture(scope="module")
def ellipsoid_only():
    """For tests of the first stage: in this process, `basin` is "off" unless it is given."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("certified.search.basin.effort.DEFAULT", "off")
        yield
