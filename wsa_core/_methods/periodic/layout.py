"""How the periods of a series sit in the calendar."""

from dataclasses import dataclass, field

from wsa_core._methods.periodic.grid import Grid

# The lengths in days that go by a name.
_NAMED = {"week": (7, 7), "month": (28, 31), "year": (364, 366)}
MONTHLY = "seasonal_month"


@dataclass(frozen=True, slots=True)
class Layout:
    periods: tuple[float, ...]  # before the grid shortens them
    step: int = 0  # in days; 0 for a series without dates
    grid: Grid = field(default_factory=Grid)
    month_days: tuple[int, ...] | None = None  # None where they do not apply

    @property
    def columns(self) -> list[str]:
        """The name of each period's pattern."""
        taken: list[str] = []
        for period in self.periods:
            days = period * self.step
            names = [name for name, (least, most) in _NAMED.items() if least <= days <= most]
            fitting = [f"seasonal_{name}" for name in (*names, f"{period:.12g}")]
            taken.append(next(column for column in fitting if column not in taken))
        return taken
