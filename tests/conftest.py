import pytest
from hypothesis import HealthCheck, settings

# The same examples on every run, and no clock: the first call of a kernel compiles it.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture
def table(tmp_path):
    """A small CSV file, alone in its folder."""
    from tests.command import random_columns, write_csv

    return write_csv(tmp_path, **random_columns())
