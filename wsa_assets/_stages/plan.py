"""What the next vintage should hold, and which of it is already there."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from wsa_assets._hashing import fingerprint
from wsa_assets._settings import Options, Settings
from wsa_assets._stages.executor import Workers
from wsa_assets._stages.ties import Tie, definition_digest, sum_mark, ties_of
from wsa_assets._store.parts import PartFile
from wsa_assets._store.records import CalendarRecord, Loaded, Manifest, Result, Stage, Step
from wsa_assets._store.work import WorkLog
from wsa_assets._store.writer import Writer
from wsa_core import WsaError
from wsa_core._engine import Ints
from wsa_core._revisions import needs_review
from wsa_core._totals import Total, Totals


@dataclass(frozen=True, slots=True)
class Member:
    """A series of the latest load."""

    loaded: Loaded
    options: Options
    review_id: int
    previous: Result | None = None  # its last published result, perhaps under a former name
    longer: Result | None = None  # an earlier one, with weeks that `previous` lost
    group: str | None = None  # its joint group
    total: Total | None = None  # its definition, if it is one
    tie: Tie | None = None

    @property
    def name(self) -> str:
        return self.loaded.name

    @property
    def is_summed(self) -> bool:
        """Whether it is an indirect total, on which no method runs."""
        return self.total is not None and not self.total.is_fitted

    @property
    def reviewing(self) -> bool:
        """Whether nothing of `previous` is held fixed."""
        spec, policy = self.options.spec, self.options.policy
        last = self.previous.step.fit if self.previous else None
        return last is None or needs_review(
            spec, policy, last, self.review_id, self.options.model_digest
        )

    @property
    def applies_old_factors(self) -> bool:
        return self.options.policy == "projected" and not self.reviewing


# The series that are computed together: those of a tie, a joint group, or one series.
Unit = tuple[Member, ...]


class Plan:
    """Derived from the store alone, so that any stage can run in a process of its own."""

    def __init__(self, store: Writer, settings: Settings, workers: Workers, review: bool) -> None:
        self.store, self.settings, self.workers = store, settings, workers
        ledger = store.ledger
        self.loaded = store.loaded()
        if not self.loaded:
            raise WsaError("There is no raw data yet. Materialize raw_weekly_data first.")
        self.vintage = ledger.last_number + 1
        self.base = store.manifest(ledger.base.vintage) if ledger.base else Manifest()
        # A review belongs to its run, and outlasts it only as a draft.
        self.review = review or not ledger.base or bool(ledger.draft and ledger.draft.review)
        self.review_id = ledger.base.review_id + self.review if ledger.base else 0
        follows = ledger.base.vintage if ledger.base else 0
        self._work = WorkLog(store.parts, f"{ledger.identity.store_id}:{follows}:{self.vintage}")
        self._drafted = store.manifest(ledger.draft.vintage) if ledger.draft else Manifest()
        self._wanted: dict[Stage, dict[str, str]] = {}

    @cached_property
    def renamed(self) -> dict[str, str]:
        """The former name of each series that takes over its history with this vintage."""
        known = self.base.retained | self.base.results
        return {
            name: former
            for former, name in self.settings.new_names.items()
            if name in self.loaded and name not in known
            if former not in self.loaded and former in known
        }

    @cached_property
    def units(self) -> list[Unit]:
        options, group_of = self.settings.assignments()
        results, retained = self.base.results, self.base.retained
        totals = {total.name: total for total in self.totals}
        ties = ties_of(self.settings, self.loaded)
        units: dict[Hashable, list[Member]] = defaultdict(list)
        for name, loaded in self.loaded.items():
            known_as, group, tie = self.renamed.get(name, name), group_of.get(name), ties.get(name)
            earlier = [own[known_as] for own in (results, retained) if known_as in own]
            previous, longer, *_ = [*earlier, None, None]
            own, total = options.get(name, options[None]), totals.get(name)
            member = Member(loaded, own, self.review_id, previous, longer, group, total, tie)
            units[id(tie) if tie else (group,) if group else name].append(member)
        return [tuple(members) for members in units.values()]

    @cached_property
    def totals(self) -> Totals:
        """Those of the settings, whose raw series the load must have."""
        totals = self.settings.defined_totals
        for total in totals:
            own = self.loaded.get(total.name)
            if own is None or (own.is_sum and not own.fingerprint.startswith(sum_mark(total))):
                raise WsaError(
                    f"Total {total.name!r} is new or has changed. Materialize raw_weekly_data "
                    "first, or run the whole refresh."
                )
        return totals

    @cached_property
    def members(self) -> list[Member]:
        return [member for unit in self.units for member in unit]

    @cached_property
    def vanished(self) -> list[str]:
        """The series that were last published and are no longer in the source."""
        present = {*self.loaded, *self.renamed.values()}
        return [name for name in self.base.results if name not in present]

    @cached_property
    def lost_days(self) -> dict[str, Ints]:
        """By series, the days whose published value is no longer in the source."""
        changed = [
            (member.previous.loaded, member.loaded)
            for member in self.members
            if member.previous and member.previous.loaded.fingerprint != member.loaded.fingerprint
        ]
        series = self.store.observations.series(one for pair in changed for one in pair)
        lost = {}
        for old, new in zip(series[::2], series[1::2], strict=True):
            gone = np.isnan(new.on(old.timeline))
            if gone.any() and (gone := gone & ~np.isnan(old.values)).any():
                lost[new.name] = old.timeline.days[gone]
        return lost

    def record(self, steps: Mapping[Stage, Mapping[str, Step]], files: Sequence[PartFile]) -> None:
        """Take in finished work."""
        self._work.add(steps, files)
        if Stage.CALENDAR in steps:
            self._wanted.clear()

    def calendar_request(self, member: Member) -> str:
        timeline = member.loaded.timeline
        digest = member.options.calendar_digest
        return f"{digest}:{timeline.first}:{timeline.step}:{timeline.length}"

    def wanted(self, stage: Stage) -> dict[str, str]:
        """The fingerprint of all that a stage's result depends on, by series."""
        stage = stage if stage in (Stage.TREND, Stage.OUTLIERS, Stage.TOTALS) else Stage.FINAL
        if stage not in self._wanted:
            self._wanted[stage] = self._fingerprints(stage)
        return self._wanted[stage]

    def _fingerprints(self, stage: Stage) -> dict[str, str]:
        if stage is Stage.TREND:
            return {
                member.name: fingerprint(
                    member.loaded.fingerprint,
                    member.options.digest_before_calendar,
                    member.options.spec.method.version,
                    self.review_id,
                    *["summed"] * member.is_summed,
                )
                for member in self.members
            }
        if stage is Stage.OUTLIERS:
            trends, calendars = self.wanted(Stage.TREND), self.finished(Stage.CALENDAR)
            return {
                m.name: fingerprint(trends[m.name], calendars[m.name].fingerprint, m.options.digest)
                for m in self.members
            }
        if stage is Stage.TOTALS:
            finals = self.wanted(Stage.FINAL)
            return {t.name: fingerprint(*map(finals.get, (t.name, *t.parts))) for t in self.totals}
        outliers = self.wanted(Stage.OUTLIERS)
        joint: dict[str, str] = {}
        for unit in self.units:
            tie = [unit[0].tie.digest] if unit[0].tie else []
            digest = fingerprint(*sorted(outliers[member.name] for member in unit), *tie)
            joint |= {member.name: digest for member in unit}
        for total in self.totals:
            parts = () if total.is_fitted else map(joint.get, total.parts)
            joint[total.name] = fingerprint(joint[total.name], definition_digest(total), *parts)
        return joint

    def current(self, stage: Stage) -> dict[str, Step]:
        """The stored steps that are up to date."""
        published, drafted, pending = (
            own[stage] for own in (self.base.steps, self._drafted.steps, self._work.steps)
        )
        if stage is Stage.CALENDAR:
            # A calendar's fingerprint is that of its values, which only its own stage computes.
            steps = published | drafted | pending
            return {
                m.name: steps[m.name]
                for m in self.members
                if m.name in steps and _request(steps[m.name].text) == self.calendar_request(m)
            }
        wanted = self.wanted(stage)
        return {
            name: step
            for steps in (pending, drafted, published)
            for name, step in steps.items()
            if step.fingerprint == wanted.get(name)
        }

    def finished(self, stage: Stage) -> dict[str, Step]:
        """A parent stage's steps, all of which must be up to date."""
        steps = self.current(stage)
        lacking = len(self.totals if stage is Stage.TOTALS else self.members) - len(steps)
        if lacking > 0:
            asset = Stage.FINAL if stage in (Stage.REVISIONS, Stage.TOTALS) else stage
            raise WsaError(
                f"{asset} is out of date for {lacking:,} series. "
                f"Materialize {asset} first, or run the whole refresh."
            )
        return steps

    def fresh(self, stage: Stage) -> dict[str, Step]:
        """The steps that were computed for this vintage, and have a record."""
        steps = self.current(stage).items()
        return {
            n: step for n, step in steps if step.computed_in == self.vintage and step.has_record
        }


@lru_cache(maxsize=4096)
def _request(text: str) -> str:
    return Step("", 0, text=text).record(CalendarRecord).request
