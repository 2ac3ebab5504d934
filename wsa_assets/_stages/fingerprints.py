"""For each stage, a digest by series of all that its result depends on.

A stored step is current for as long as its fingerprint is. To change what goes into one makes every
store compute that stage again, so a test pins them.
"""

from wsa_assets._hashing import fingerprint
from wsa_assets._stages.digests import definition_digest
from wsa_assets._stages.work import Work
from wsa_assets._store import Stage


def of_calendars(work: Work) -> dict[str, str]:
    """Return the settings and the span for which each series' calendar is wanted."""
    requests = {}
    for name, series in work.plan.series.items():
        digest, timeline = series.options.calendar_digest, series.loaded.timeline
        requests[name] = f"{digest}:{timeline.first}:{timeline.step}:{timeline.length}"
    return requests


def of_trends(work: Work) -> dict[str, str]:
    """Return a digest of each series' data, its settings, its method's version and the review."""
    return {
        name: fingerprint(
            series.loaded.fingerprint,
            series.options.digest_before_calendar,
            series.options.spec.method.version,
            series.review.id,
            *filter(None, [series.review.proposal]),
            *(["summed"] if series.is_summed else []),
        )
        for name, series in work.plan.series.items()
    }


def of_outliers(work: Work) -> dict[str, str]:
    """Return a digest of each series' trend, its calendar and all its settings."""
    trends, calendars = work.wanted(Stage.TREND), work.finished(Stage.CALENDAR)
    return {
        name: fingerprint(trends[name], calendars[name].fingerprint, series.options.digest)
        for name, series in work.plan.series.items()
    }


def of_finals(work: Work) -> dict[str, str]:
    """Return one digest for all the series of a unit. That of a sum takes in its parts' too."""
    plan, outliers = work.plan, work.wanted(Stage.OUTLIERS)
    digests: dict[str, str] = {}
    for unit in plan.units:
        tie = [plan.series[unit.names[0]].tie_digest] if unit.tie else []
        digest = fingerprint(*sorted(outliers[name] for name in unit.names), *tie)
        digests |= dict.fromkeys(unit.names, digest)
    for total in plan.totals:
        parts = () if total.is_fitted else map(digests.get, total.parts)
        digests[total.name] = fingerprint(digests[total.name], definition_digest(total), *parts)
    return digests


def as_finals(work: Work) -> dict[str, str]:
    """Return the digests of the final adjustment, for a step that is made together with it."""
    return work.wanted(Stage.FINAL)


def of_totals(work: Work) -> dict[str, str]:
    """Return a digest of each total's final adjustment and those of its parts."""
    finals = work.wanted(Stage.FINAL)
    return {
        total.name: fingerprint(*map(finals.get, (total.name, *total.parts)))
        for total in work.plan.totals
    }
