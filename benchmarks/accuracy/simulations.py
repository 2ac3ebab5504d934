"""Weekly series with a known seasonal and calendar effect.

Patterns are drawn by the day and averaged to weeks, on the scale of a log series. Each replication
has its own pattern, first week and weekday.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
from dateutil.easter import easter
from scipy.signal import lfilter

NOISE = 0.03


class Simulation:
    """A series under construction. Each method adds one ingredient and returns the series."""

    def __init__(self, random: np.random.Generator, years: float) -> None:
        self.random = random
        self.weeks = round(years * 52.18)
        first = np.datetime64("1995-01-01") + random.integers(2000)
        self.days = first + np.arange(7 * self.weeks)
        self.dates = self.days[6::7]
        self.elapsed = np.arange(len(self.days)) / 365.25
        self.effect = np.zeros(self.weeks)  # seasonal plus calendar: the truth
        self.rest = np.full(self.weeks, 5.0)
        self.regressors: dict[str, np.ndarray] = {}

    @property
    def values(self) -> np.ndarray:
        return self.effect + self.rest

    def _phase(self, unit: str) -> np.ndarray:
        cycle = self.days.astype(f"datetime64[{unit}]")
        start, end = cycle.astype(self.days.dtype), (cycle + 1).astype(self.days.dtype)
        return (self.days - start) / (end - start)

    def _add(self, daily: np.ndarray) -> "Simulation":
        self.effect += daily.reshape(-1, 7).mean(axis=1)
        return self

    def _yearly(self, shape: Callable[[np.ndarray], np.ndarray], delay=0.0) -> np.ndarray:
        return shape((self._phase("Y") - delay) % 1) - shape(np.arange(3650) / 3650).mean()

    def _stretch(self, start: int) -> np.ndarray:
        return np.arange(self.weeks - start)

    def waves(self, count=3, size=0.08, decay=1.0, drift=0.0) -> "Simulation":
        """Harmonics, whose coefficients walk by `drift` of their usual size in a year."""
        turn = 2 * np.pi * self._phase("Y")
        for k in range(1, count + 1):
            for wave in (np.sin, np.cos):
                walk = np.cumsum(self.random.normal(0, drift / 365.25**0.5, len(turn)))
                self._add(size / k**decay * (self.random.normal() + walk) * wave(k * turn))
        return self

    def peaks(self, count=4, wander=0.0) -> "Simulation":
        """Peaks and dips of 2 to 8 days' deviation, which move by `wander` days a year."""
        for _ in range(count):
            centre, width = self.random.random(), self.random.uniform(2, 8) / 365
            height = self.random.choice([-1, 1]) * self.random.uniform(0.1, 0.35)
            delay = self.random.normal(0, wander) * self.elapsed / 365
            bell = self._yearly(
                lambda x, w=width: np.exp(-0.5 * ((x - 0.5) / w) ** 2), centre + delay
            )
            self._add(height * bell)
        return self

    def plateaus(self) -> "Simulation":
        """Seasons that start and end from one day to the next, like school terms."""
        for _ in range(3):
            length = self.random.uniform(10, 70) / 365
            box = self._yearly(lambda x, length=length: 1.0 * (x < length), self.random.random())
            self._add(self.random.normal(0, 0.15) * box)
        return self

    def epidemics(self) -> "Simulation":
        """A winter wave, whose size and timing are partly the luck of the year."""
        season = (self.days + 183).astype("datetime64[Y]").astype(int)
        season -= season[0]
        size = self.random.lognormal(-0.045, 0.3, season[-1] + 1)[season]
        delay = self.random.normal(0, 0.03, season[-1] + 1)[season]
        offset = (self._phase("Y") + 0.45) % 1 - 0.5
        actual = 0.3 * size * np.exp(-0.5 * ((offset - delay) / 0.06) ** 2)
        spread = np.hypot(0.06, 0.03)
        expected = 0.3 * 0.06 / spread * np.exp(-0.5 * (offset / spread) ** 2)
        self.rest += (actual - expected).reshape(-1, 7).mean(axis=1)
        return self._add(expected - 0.3 * 0.06 * np.sqrt(2 * np.pi))

    def monthly(self) -> "Simulation":
        """A payday: a jump on one day of the month that fades within days."""
        fade = self.random.uniform(0.08, 0.25)
        daily = np.exp(-((self._phase("M") - self.random.random()) % 1) / fade)
        return self._add(self.random.uniform(0.1, 0.25) * (daily - daily.mean()))

    def swelling(self) -> "Simulation":
        """The pattern so far doubles or halves in the course of the series."""
        self.effect *= 2 ** (self.random.choice([-1, 1]) * np.linspace(-0.5, 0.5, self.weeks))
        return self

    def new_pattern(self) -> "Simulation":
        """Part of the pattern changes overnight."""
        before, start = self.effect.copy(), int(self.random.uniform(0.3, 0.7) * self.weeks)
        self.waves(6, size=0.04)
        self.effect[:start] = before[:start]
        return self

    def holidays(self, spill=0.0) -> "Simulation":
        """Three moving holidays. Methods get a dummy for each, which misses the `spill` to come."""
        years = range(self.days[0].item().year, self.days[-1].item().year + 1)
        novembers = [date(year, 11, 1) for year in years]
        occurrences = {
            "easter": [easter(year) for year in years],
            "thanksgiving": np.busday_offset(novembers, 3, "forward", weekmask="Thu"),
            "lunar": self.days[0] + self.random.integers(354) + 354 * np.arange(len(years) + 1),
        }
        for name, days in occurrences.items():
            marked = np.isin(self.days, np.array(days, dtype="datetime64[D]")) * 1.0
            size = self.random.choice([-1, 1]) * self.random.uniform(0.05, 0.2)
            daily = 7 * size * lfilter([1.0, *[spill / 4] * 4], [1.0], marked)
            self._add(daily - daily.mean())
            self.regressors[name] = marked.reshape(-1, 7).sum(axis=1) - 7 * marked.mean()
        return self

    def smooth_trend(self) -> "Simulation":
        years = self.elapsed[::7]
        self.rest += self.random.normal(0, 0.02) * years
        for period in self.random.uniform(4, 12, 2):
            self.rest += 0.1 * np.sin(2 * np.pi * (years / period + self.random.random()))
        return self

    def random_walk(self, step=0.015) -> "Simulation":
        self.rest += np.cumsum(self.random.normal(0, step, self.weeks))
        return self

    def noise(self, size=NOISE, memory=0.0) -> "Simulation":
        shocks = self.random.normal(0, size * np.sqrt(1 - memory**2), self.weeks)
        self.rest += lfilter([1.0], [1.0, -memory], shocks)
        return self

    def heavy_noise(self) -> "Simulation":
        self.rest += 0.7 * NOISE * self.random.standard_t(3, self.weeks)
        return self

    def _shocks(self, count: int) -> list[tuple[int, float]]:
        sizes = self.random.choice([-1, 1], count) * self.random.uniform(4, 12, count) * NOISE
        return list(zip(self.random.choice(self.weeks, count, replace=False), sizes, strict=True))

    def spikes(self) -> "Simulation":
        for week, size in self._shocks(self.weeks // 60):
            self.rest[week] += size
        return self

    def shifts(self, count=4, persistence=1.0) -> "Simulation":
        for week, size in self._shocks(count):
            self.rest[week:] += size * persistence ** self._stretch(week)
        return self

    def crisis(self, weeks_left=None, jump=2.0, half_life=20.0) -> "Simulation":
        """A jump over two weeks, a slow decay, and up to six times the noise while it lasts."""
        start = self.weeks - (weeks_left or int(self.random.integers(80, 220)))
        decay = 0.5 ** (self._stretch(start) / (half_life * self.random.uniform(0.7, 1.4)))
        path = jump * self.random.uniform(0.7, 1.3) * decay
        path[0] /= 2
        self.rest[start:] += path + self.random.normal(0, 6 * NOISE, len(decay)) * np.sqrt(decay)
        return self

    def gaps(self) -> "Simulation":
        start = self.random.integers(10, self.weeks - 40)
        self.rest[start : start + 26] = np.nan
        self.rest[1:-1][self.random.random(self.weeks - 2) < 0.05] = np.nan
        return self


@dataclass(frozen=True)
class Scenario:
    years: float
    build: Callable[[Simulation], Simulation]


def _plain(series: Simulation) -> Simulation:
    return series.waves().smooth_trend().noise()


# The robust method's constants were chosen on these, with another seed.
TUNING = {
    "smooth": Scenario(12, _plain),
    "sharp": Scenario(12, lambda s: _plain(s).peaks()),
    "intra-monthly": Scenario(12, lambda s: _plain(s).monthly()),
    "drifting": Scenario(15, lambda s: s.waves(8, drift=0.2).smooth_trend().noise()),
    "moving holidays": Scenario(12, lambda s: _plain(s).peaks(2).holidays()),
    "random walk": Scenario(12, lambda s: s.waves().peaks(2).random_walk().noise()),
    "spikes": Scenario(12, lambda s: _plain(s).peaks(2).spikes()),
    "crisis": Scenario(14, lambda s: _plain(s).peaks(2).crisis()),
    "four years": Scenario(4, lambda s: _plain(s).peaks(2)),
    "all at once": Scenario(
        15,
        lambda s: (
            s.waves(8, drift=0.1)
            .peaks()
            .monthly()
            .holidays()
            .random_walk()
            .noise()
            .spikes()
            .crisis()
        ),
    ),
}

HELD_OUT = {
    "no seasonality": Scenario(10, lambda s: s.random_walk().noise()),
    "plateaus": Scenario(10, lambda s: s.plateaus().smooth_trend().noise()),
    "many harmonics": Scenario(20, lambda s: s.waves(24, 0.04, 0.5).random_walk(0.005).noise()),
    "swelling": Scenario(15, lambda s: s.waves().peaks().swelling().smooth_trend().noise()),
    "wandering peaks": Scenario(15, lambda s: _plain(s).peaks(wander=0.7)),
    "pattern breaks": Scenario(16, lambda s: _plain(s).new_pattern()),
    "epidemics": Scenario(15, lambda s: s.epidemics().smooth_trend().noise()),
    "spilling holidays": Scenario(9, lambda s: _plain(s).holidays(spill=0.6)),
    "correlated noise": Scenario(10, lambda s: s.waves(6).smooth_trend().noise(0.05, 0.7)),
    "heavy tails, gaps": Scenario(10, lambda s: s.waves(6).smooth_trend().heavy_noise().gaps()),
    "level shifts": Scenario(10, lambda s: _plain(s).peaks(2).shifts().shifts(3, 0.7)),
    "crash at the end": Scenario(8, lambda s: _plain(s).peaks(2).crisis(20, -1.0, 10)),
    "little noise": Scenario(8, lambda s: s.waves().peaks().monthly().smooth_trend().noise(0.004)),
    "three years": Scenario(3, lambda s: s.waves(6).random_walk(0.01).noise()),
}


def simulate(name: str, replication: int, seed: int) -> Simulation:
    """One replication of a scenario; it does not depend on which others are run."""
    scenario = (TUNING | HELD_OUT)[name]
    random = np.random.default_rng([seed, zlib.crc32(name.encode()), replication])
    return scenario.build(Simulation(random, scenario.years))
