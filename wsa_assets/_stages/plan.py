"""What the next vintage should hold, and which of it is already there."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from wsa_assets._hashing import fingerprint
from wsa_assets._settings import Options, Settings
from wsa_assets._stages.executor import Workers
from wsa_assets._store.database import Database
from wsa_assets._store.records import (
    CalendarRecord,
    Loaded,
    Result,
    Stage,
    Step,
    last_published_results,
    latest_load,
    loaded_series,
    published_results,
    steps_of,
)
from wsa_assets._store.session import Session
from wsa_core import WsaError
from wsa_core._engine import Specification, recently_used
from wsa_core._revisions import DatedOutlier, Held, held_spec, needs_review


@dataclass(frozen=True, slots=True)
class Member:
    """A series of the latest load."""

    loaded: Loaded
    options: Options
    previous: Result | None  # its last published result
    review_id: int  # of the last review that was asked for

    @property
    def series_id(self) -> int:
        return self.loaded.series_id

    @property
    def reviewing(self) -> bool:
        """Whether nothing of `previous` is held fixed."""
        spec, policy = self.options.spec, self.options.policy
        last = self.previous.step.fit if self.previous else None
        return last is None or needs_review(spec, policy, last, self.review_id)

    @property
    def applies_old_factors(self) -> bool:
        return self.options.policy == "projected" and not self.reviewing

    def held_spec(self, outliers: Sequence[DatedOutlier] = ()) -> Specification:
        """Its specification under its policy, given the outliers of `previous`."""
        options, previous = self.options, self.previous
        if previous is None or self.reviewing:
            return options.spec
        held = Held(previous.step.fit, previous.timeline, outliers)
        timeline = self.loaded.timeline
        return held_spec(options.spec, options.policy, options.search_weeks, timeline, held)


# The series that are computed together: a joint group, or one series.
Unit = tuple[Member, ...]


class Plan:
    """Every stage derives this anew from the store, so any asset can run alone."""

    def __init__(self, database: Database, settings: Settings, workers: Workers) -> None:
        self.workers = workers
        self.database = database
        self.settings = settings
        self._stored: dict[Stage, tuple[dict[int, Step], dict[int, Step]]] = {}
        self._wanted: dict[Stage, dict[int, str]] = {}
        with database.reading() as session:
            self.vintage = session.latest_vintage() + 1
            self.load_id = latest_load(session)
            self.review_id: int = session.value(
                "SELECT coalesce(max(review_id), 0) FROM stored.reviews"
            )
            # Neither a load nor a published vintage ever changes.
            self._loaded, self._previous = recently_used(
                database.cache.histories,
                (self.load_id, self.vintage),
                lambda: self._history(session),
            )
        if not self._loaded:
            raise WsaError("There is no raw data yet. Materialize raw_weekly_data first.")

    def _history(self, session: Session) -> tuple[list[Loaded], dict[int, Result]]:
        loaded = loaded_series(session, self.load_id)
        previous = {r.series_id: r for r in published_results(session, self.vintage - 1)}
        absent = [one.series_id for one in loaded if one.series_id not in previous]
        if absent and self.vintage > 2:
            previous |= {r.series_id: r for r in last_published_results(session, absent)}
        return loaded, previous

    @cached_property
    def units(self) -> list[Unit]:
        options, group_of = self.settings.assignments()
        units: dict[str | int, list[Member]] = defaultdict(list)
        for loaded in self._loaded:
            own, previous = (
                options.get(loaded.name, options[None]),
                self._previous.get(loaded.series_id),
            )
            member = Member(loaded, own, previous, self.review_id)
            units[group_of.get(loaded.name, loaded.series_id)].append(member)
        return [tuple(members) for members in units.values()]

    @cached_property
    def members(self) -> list[Member]:
        return [member for unit in self.units for member in unit]

    @cached_property
    def names(self) -> dict[int, str]:
        with self.database.reading() as session:
            return dict(session.frame("SELECT series_id, name FROM stored.series").iter_rows())

    def stored(self, stage: Stage) -> tuple[dict[int, Step], dict[int, Step]]:
        """The stage's steps in the latest vintage, and in the draft."""
        if stage not in self._stored:
            with self.database.reading() as session:
                self._stored[stage] = (
                    steps_of(session, stage, self.vintage - 1),
                    steps_of(session, stage, self.vintage),
                )
        return self._stored[stage]

    def calendar_request(self, member: Member) -> str:
        timeline = member.loaded.timeline
        digest = member.options.calendar_digest
        return f"{digest}:{timeline.first}:{timeline.step}:{timeline.length}"

    def wanted(self, stage: Stage) -> dict[int, str]:
        """The fingerprint of all that a stage's result depends on, by series."""
        if stage not in self._wanted:
            self._wanted[stage] = self._fingerprints(stage)
        return self._wanted[stage]

    def _fingerprints(self, stage: Stage) -> dict[int, str]:
        if stage is Stage.TREND:
            return {
                member.series_id: fingerprint(
                    member.loaded.fingerprint,
                    member.options.digest_before_calendar,
                    member.options.spec.method.version,
                    self.review_id,
                )
                for member in self.members
            }
        if stage is Stage.OUTLIERS:
            trends, calendars = self.wanted(Stage.TREND), self.finished(Stage.CALENDAR)
            return {
                m.series_id: fingerprint(
                    trends[m.series_id], calendars[m.series_id].fingerprint, m.options.digest
                )
                for m in self.members
            }
        outliers = self.wanted(Stage.OUTLIERS)
        joint: dict[int, str] = {}
        for unit in self.units:
            digest = fingerprint(*sorted(outliers[member.series_id] for member in unit))
            joint |= {member.series_id: digest for member in unit}
        return joint

    def current(self, stage: Stage) -> dict[int, Step]:
        """The stored steps that are up to date."""
        published, drafted = self.stored(stage)
        if stage is Stage.CALENDAR:
            # A calendar's fingerprint is that of its values, which only its own stage computes.
            steps = published | drafted
            return {
                m.series_id: steps[m.series_id]
                for m in self.members
                if m.series_id in steps
                and steps[m.series_id].record(CalendarRecord).request == self.calendar_request(m)
            }
        wanted = self.wanted(stage)
        return {
            key: step
            for steps in (drafted, published)
            for key, step in steps.items()
            if step.fingerprint == wanted.get(key)
        }

    def finished(self, stage: Stage) -> dict[int, Step]:
        """A parent stage's steps, all of which must be up to date."""
        steps = self.current(stage)
        if len(steps) < len(self.members):
            raise WsaError(
                f"{stage} is out of date for {len(self.members) - len(steps):,} series. "
                f"Materialize {stage} first, or run the whole refresh."
            )
        return steps
