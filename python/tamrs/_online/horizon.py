"""The number of arrivals to expect where the caller tells none."""

from tamrs._model.instance import Instance
from tamrs._support.warnings import warn


def _holds_shares(forecast: Instance, units: int) -> bool:
    """Fractions that add up to 1; or to less, as the largest shares do, for a large side."""
    if forecast.n_online > 1 or not forecast._core.is_fractional or forecast._core.n_logs > 1:
        return False
    is_whole = abs(forecast._core.real_counts().sum() - 1) < 0.05
    return units > (1 if is_whole else 30)


def total(forecast: Instance, units: int, option: str) -> int:
    """The number of arrivals to expect, if `option` does not give it."""
    if _holds_shares(forecast, units):
        warn(
            f"the forecast's counts look like shares, so the horizon is only {forecast.n_online}; "
            f"pass the expected number of arrivals as {option}"
        )
    return forecast.n_online
