import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")
pytest.register_assert_rewrite("samples")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("quick", settings.get_profile("seeded"), max_examples=40)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=3000)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val, argname):
    """Packed data holds the time, and parallel workers must agree on the names of the tests."""
    return argname if isinstance(val, bytes) and b"\0" in val else None
