"""The number of arrivals to expect where the caller tells none."""

from tamrs._model.instance import Instance


def could_be_shares(forecast: Instance) -> bool:
    """Whether it was given fractions. Those of several kinds may make a whole one of a type."""
    counts = forecast._kinds_given.counts if forecast._kinds_given else None
    has_fractions = forecast._core.is_fractional or (counts is not None and (counts % 1).any())
    return bool(has_fractions) and forecast._core.n_logs == 1


def _holds_shares(forecast: Instance, units: int) -> bool:
    """Fractions that add up to 1; or to less, as the largest shares do, for a large side."""
    if forecast.n_online > 1 or not could_be_shares(forecast):
        return False
    is_whole = abs(forecast._core.real_counts().sum() - 1) < 0.05
    return units > (1 if is_whole else 30)


def total(forecast: Instance, units: int, option: str) -> int:
    """The number of arrivals to expect, if `option` does not give it."""
    if _holds_shares(forecast, units):
        raise ValueError(
            "the forecast's counts look like shares, which do not say how many requests will come; "
            f"pass the expected number of arrivals as {option}"
        )
    return forecast.n_online
