"""The checking of periods, and of settings that may be given once or once for each period."""

from collections.abc import Callable
from typing import Any

from wsa_core._errors import WsaError, plural
from wsa_core._methods.checks import entries, is_number

AUTO = "auto"
SHORTEST_PERIOD = 2


def checked_periods(given: Any, *, reorder: bool = False) -> tuple[float, ...]:
    """Check the periods, and return them shortest first.

    Pass `reorder` to sort them, but only if no other setting follows their order.
    """
    listed = entries(given)
    if not listed or not all(is_number(period) and period >= SHORTEST_PERIOD for period in listed):
        raise WsaError(
            f"periods must list numbers of observations, each {SHORTEST_PERIOD} or more, such as "
            f"(7, 365.25), not {given!r}."
        )
    # Rounding keeps a computed 6.999999999999999 from counting as fractional.
    periods = tuple(round(float(period), 9) for period in listed)
    if reorder:
        periods = tuple(sorted(periods))
    if list(periods) != sorted(set(periods)):
        raise WsaError(f"periods must be listed once each, shortest first, not {given!r}.")
    return periods


def require_threshold(threshold: Any) -> None:
    """Refuse an outlier threshold that is neither None nor a positive number."""
    if threshold is not None and not (is_number(threshold) and threshold > 0):
        raise WsaError(
            f"outlier_threshold must be above 0, or None to set it from the length of the series, "
            f"not {threshold!r}."
        )


def check_per_period(
    method: object, setting: str, check: Callable[[Any], Any], optional: bool = True
) -> None:
    """Check a field of a frozen method that takes a value, one for each period, or perhaps none."""
    given = getattr(method, setting)
    if optional and (given is None or (isinstance(given, str) and given == AUTO)):
        return
    checked = tuple(check(entry) for entry in entries(given))
    object.__setattr__(method, setting, checked[0] if len(checked) == 1 else checked)


def at_period(setting: str, given: Any, index: int, count: int) -> Any:
    """Return one period's value of a setting that is given once, or for each of `count` periods."""
    if not isinstance(given, tuple):
        return given
    if len(given) != count:
        raise WsaError(
            f"{setting} has {len(given)} values for {plural(count, 'period')}. Give one "
            "value, or one for each period."
        )
    return given[index]
