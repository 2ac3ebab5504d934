"""What the reader has learnt about a file so far."""

from dataclasses import dataclass, field, replace
from typing import Any

from wsa_core._reading.options import ReadOptions
from wsa_core._reading.times import Clock


@dataclass
class Findings:
    """The user's hints, the same with the inferences filled in, and what to tell the user."""

    hints: ReadOptions
    is_partial: bool = False  # Only new and corrected dates, whose spacing says nothing.
    reads_every_number: bool = False  # Even a column of only 0 and 1 has values, as a promotion.
    clocks: dict[str, Clock | None] = field(default_factory=dict)  # By column that had times.
    clock: Clock | None = None  # That of the dates, if they have several times of day.
    settled: ReadOptions = field(init=False)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.settled = self.hints

    def settle(self, **options: Any) -> None:
        self.settled = replace(self.settled, **options)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def warn(self, text: str) -> None:
        self.warnings.append(text)
