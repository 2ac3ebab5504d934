"""Daily data: one shrunken regression on weekdays, days of the month, the year and the calendar."""

from wsa_core._methods.auto.daily.preparation import FEWEST_DAYS
from wsa_core._methods.auto.daily.steps import Daily

__all__ = ["FEWEST_DAYS", "Daily"]
