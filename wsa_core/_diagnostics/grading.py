"""From the indicators of an adjustment's quality to a score and a grade.

The scheme of weights and points is that of JDemetra+'s rjd3qr. `docs/quality.md` has the limits'
sources, and how often they are exceeded.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias, get_args

from wsa_core._errors import WsaError, require_choice

GradeName: TypeAlias = Literal["good", "uncertain", "bad", "severe"]
GRADES: tuple[GradeName, ...] = get_args(GradeName)
_POINTS = dict(zip(GRADES, (0, 1, 3, 5), strict=True))
_MOST_CONCERNS = 3


@dataclass(frozen=True, slots=True, kw_only=True)
class Indicators:
    """What is measured of a series' published figures; None where that could not be done.

    Stores keep it as JSON, so a new field needs a default.
    """

    seasonality_p: float | None = None
    recent_seasonality_p: float | None = None
    holidays_p: float | None = None
    quarterly_swings: float | None = None
    roughness: float | None = None
    factor_move: float | None = None
    unstable_weeks: float | None = None
    outlier_weeks: float | None = None
    yearly_gap: float | None = None
    holiday: str | None = None  # the one with the least p-value, if that is small
    crisis_weeks: int = 0  # those that the indicators leave out


class Rule(NamedTuple):
    """An indicator's weight, and the limits beyond which it is uncertain, bad and severe."""

    weight: float
    limits: Sequence[float]
    words: str  # for a value beyond a limit


RULES = {
    "seasonality_p": Rule(30, (0.05, 0.01, 0.001), "seasonality is left (p = {:.2g})"),
    "recent_seasonality_p": Rule(
        30, (0.05, 0.01, 0.001), "seasonality is left in the last years (p = {:.2g})"
    ),
    "holidays_p": Rule(30, (0.05, 0.01, 0.001), "an effect of {holiday} is left (p = {:.2g})"),
    "quarterly_swings": Rule(
        50, (1.05, 1.1, 1.25), "the last year swings {:.2f} times as much as the raw series"
    ),
    "roughness": Rule(
        15, (1.02, 1.1, 1.25), "last year's factors leave {:.2f} times the raw roughness"
    ),
    "factor_move": Rule(15, (0.5, 1.0, 2.0), "a year moves the factors by {:.2f} typical changes"),
    "unstable_weeks": Rule(10, (0.15, 0.25), "the factors of {:.0%} of weeks are unstable"),
    "outlier_weeks": Rule(5, (0.03, 0.05), "{:.1%} of weeks are outliers"),
    "yearly_gap": Rule(5, (0.02, 0.05), "a year's sum is off by {:.1%}"),
}


@dataclass(frozen=True, slots=True)
class Grade:
    """A series' grade, its score, and the largest contributors to that, in words."""

    grade: GradeName
    score: float | None = None  # None for a series that was not adjusted
    concerns: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Grading:
    """The weights and limits that differ from the `RULES`, and the scores that make a grade."""

    weights: Mapping[str, float] = field(default_factory=dict)
    limits: Mapping[str, Sequence[float]] = field(default_factory=dict)
    uncertain: float = 60
    bad: float = 150

    def __post_init__(self) -> None:
        for name in (*self.weights, *self.limits):
            require_choice("An indicator", name, RULES)
        if not 0 < self.uncertain <= self.bad or min(self.weights.values(), default=0) < 0:
            raise WsaError("weights cannot be negative, and 0 < uncertain <= bad must be true.")
        for name, limits in self.limits.items():
            is_in_order = list(limits) == sorted(limits, reverse=name.endswith("_p"))
            if not (len(limits) in (2, 3) and is_in_order):
                raise WsaError(
                    f"limits.{name}: give those of uncertain, bad and perhaps severe, in that "
                    f"order, as in {list(RULES[name].limits)}."
                )

    def grade_of(self, name: str, value: float) -> GradeName:
        """Return the grade of one indicator. A p-value is worse the lower it is."""
        limits = self.limits.get(name) or RULES[name].limits
        if name.endswith("_p"):
            return GRADES[sum(value < limit for limit in limits)]
        return GRADES[sum(value > limit for limit in limits)]

    def grade(self, indicators: Indicators, faults: Sequence[str] = ()) -> Grade:
        """Score a series. Any of the `faults`, which are in words, makes it severe."""
        measured = {
            name: value for name in RULES if (value := getattr(indicators, name)) is not None
        }
        points = {
            name: self.weights.get(name, RULES[name].weight) * _POINTS[self.grade_of(name, value)]
            for name, value in measured.items()
        }
        score = sum(points.values())
        largest = sorted(filter(points.__getitem__, points), key=lambda name: -points[name])
        holiday = indicators.holiday or "a holiday"
        words = [RULES[name].words.format(measured[name], holiday=holiday) for name in largest]
        grade = GRADES[(score >= self.uncertain) + (score >= self.bad)]
        if grade == "good" and indicators.seasonality_p is None:  # What is unknown is never good.
            grade, words = "uncertain", ["it has too few values to be tested", *words]
        return Grade("severe" if faults else grade, score, [*faults, *words][:_MOST_CONCERNS])
