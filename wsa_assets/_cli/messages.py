"""What a refresh tells its user: what looks wrong comes first, and the outcome last."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from wsa_assets._alarms import ALARMS, alarm_lines
from wsa_assets._cli.output import printable, say, warn
from wsa_assets._settings import Settings
from wsa_assets._stages.loading.ingest import Load
from wsa_assets._stages.releasing.changes import advice, change_lines, review_lines, suspect_lines
from wsa_assets._stages.releasing.checks import RESTATED_BY_SUSPECTS, SUSPECT
from wsa_assets._stages.releasing.publishing import Release
from wsa_assets._store import Contents, Finding, Ledger, Vintage, new_warnings
from wsa_core._engine import plural

_MOST_OF_A_CHECK = 5


def tell_doubts(store: Contents, release: Release, warnings: Sequence[str]) -> None:
    """Print the suspects and the warnings. Beside a held draft's suspects, few others matter."""
    for line in suspect_lines(release.findings):
        say(f"suspect: {line}")
    rows = (_published(store.ledger, release), store.ledger.draft)
    news = [warning for row in rows if row for warning in new_warnings(store, row.vintage)]
    # Only the first few lines are shown, and a figure that cannot be must be among them.
    urgent = [warning for warning in news if warning.code == "negative_adjusted"]
    lines: list[str | Warning] = [*urgent, *warnings]
    if release.status != "held" or not release.suspects:
        lines += _finding_lines(release.findings)
        lines += [warning for warning in news if warning not in urgent]
    warn(lines)
    standing = Counter(
        ALARMS[finding.check].problem for finding in release.findings if finding.standing
    )
    if standing and release.status != "held":
        listed = ", ".join(f"{problem} ({count:,})" for problem, count in standing.items())
        say(f"Unchanged since the vintage before: {listed}.")


def tell_outcome(store: Contents, release: Release, load: Load, settings: Settings) -> None:
    """Print what was published, and what is held."""
    ledger = store.ledger
    for vintage in filter(None, (_published(ledger, release), ledger.draft)):
        for line in review_lines(store, vintage):
            say(line)
    if row := _published(ledger, release):
        say(
            f"Published vintage {row.vintage}: "
            f"{plural(load.appended, 'new or changed observation')}, "
            f"{row.recomputed:,} of {row.series + row.skipped:,} series recomputed."
        )
    elif release.status == "unchanged" and ledger.base:
        unchanged = f"Nothing has changed since vintage {ledger.base.vintage}"
        say(f"{unchanged}, so nothing was published. {ledger.embargo_notice()}".strip())
    if ledger.draft:
        what = "The suspects are" if row else "Nothing was published: the new figures are"
        draft_id = ledger.id_of(ledger.draft)
        say(f"{what} held as a draft, with the id {draft_id}. {ledger.why_held()}")
        say(f"See `wsa draft`. {draft_advice(settings, draft_id)}")


def draft_advice(settings: Settings, draft_id: str) -> str:
    """Say which commands decide on a draft."""
    return advice(settings, f"run `wsa approve {draft_id}`", "run `wsa discard`")


def tell_preview(store: Contents, release: Release) -> None:
    """Print what a dry run would have published or held, and what that would change."""
    ledger = store.ledger
    lines = []
    for row, fate in ((_published(ledger, release), "published."), (ledger.draft, "held.")):
        if row:
            why = f" {ledger.why_held()}" if row is ledger.draft else ""
            lines += [f"Vintage {row.vintage} would be {fate}{why}"]
            lines += [f"  {line}" for line in change_lines(store, row)]
    print(printable("\n".join(lines or ["Nothing would change."])))
    say("This was a dry run: nothing was stored.")


def _published(ledger: Ledger, release: Release) -> Vintage | None:
    return ledger.vintage(release.vintage) if release.status == "published" else None


def _finding_lines(findings: Sequence[Finding]) -> Iterator[str]:
    suspects = {finding.series for finding in findings if finding.check == SUSPECT}
    by_check = defaultdict(list)
    for finding in sorted(findings, key=lambda finding: -finding.severity):
        restated = finding.check in RESTATED_BY_SUSPECTS and finding.series in suspects
        if finding.check != SUSPECT and not restated and not finding.standing:
            by_check[finding.check].append((finding.series, finding.message))
    for check, messages in by_check.items():
        lines, rest = alarm_lines(messages, _MOST_OF_A_CHECK)
        yield from lines
        if rest:
            yield f"And {rest:,} more of this kind ({ALARMS[check].problem})."
