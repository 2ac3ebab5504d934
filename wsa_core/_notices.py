"""What wsa has to tell a user about a result: a sentence for people, and fields for programs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, Self

# The code of plain text, such as a warning that an earlier release stored.
OTHER = "other"


@dataclass(frozen=True, slots=True)
class NoticeFields:
    """The fields of a notice, as a store keeps them beside its text."""

    code: str = OTHER
    subject: str | None = None
    days: tuple[date, ...] = ()
    remedy: Mapping[str, Any] = field(default_factory=dict)


class Notice(str):
    """A warning about a result. It is a string, with fields that a program can rely on.

    The wording may change from one release to the next, but the codes do not.
    `docs/warnings.md` lists them.

    Attributes
    ----------
    code
        What kind of warning it is, such as "negative_adjusted".
    series
        The name of the series that it is about, if it is about one.
    subject
        What within the series it is about, such as a regressor, if a code can have several.
    days
        All the dates that it is about. The text names only the first few.
    remedy
        Settings of which any one would mend it, each with its value, or with None where the value
        is the user's to choose.

    Examples
    --------
    >>> notice = Notice("The level is off.", "level_off", remedy={"method": "auto"})
    >>> notice, notice.code
    ('The level is off.', 'level_off')
    """

    code: str
    series: str | None
    subject: str | None
    days: tuple[date, ...]
    remedy: Mapping[str, Any]

    def __new__(
        cls,
        text: str,
        code: str = OTHER,
        *,
        series: str | None = None,
        subject: str | None = None,
        days: Iterable[date] = (),
        remedy: Mapping[str, Any] | None = None,
    ) -> Self:
        notice = super().__new__(cls, text)
        notice.code, notice.series, notice.subject = code, series, subject
        notice.days, notice.remedy = tuple(days), dict(remedy or {})
        return notice


def fields_of(text: str) -> NoticeFields:
    """Return the fields of a notice, or the catch-all ones of plain text."""
    if not isinstance(text, Notice):
        return NoticeFields()
    return NoticeFields(text.code, text.subject, text.days, text.remedy)


def as_notice(text: str, series: str | None = None, fields: NoticeFields | None = None) -> Notice:
    """Return some text as a notice about a series, with its own fields unless others are given."""
    fields = fields or fields_of(text)
    return Notice(
        text,
        fields.code,
        series=series,
        subject=fields.subject,
        days=fields.days,
        remedy=fields.remedy,
    )


def not_adjusted(series: str, reason: str) -> Notice:
    """Return the notice that a series has no result. Its subject is the code of the reason."""
    cause = fields_of(reason)
    if cause.code == "not_adjusted":
        return as_notice(reason, series)
    return Notice(reason, "not_adjusted", series=series, subject=cause.code, remedy=cause.remedy)


def is_news(notice: Notice, earlier: Iterable[Notice]) -> bool:
    """Say whether a notice tells of a kind of fault, or of a day, that no earlier one did.

    >>> first = Notice("Negative on 2 January.", "negative_adjusted", days=[date(2021, 1, 2)])
    >>> second = Notice("Negative on 9 January.", "negative_adjusted", days=[date(2021, 1, 9)])
    >>> is_news(first, [first]), is_news(second, [first])
    (False, True)
    """
    alike, known_days = False, set[date]()
    for old in earlier:
        if OTHER in (old.code, notice.code):
            if old == notice:  # Without a code, only the same words show that it is the same.
                return False
        elif (old.code, old.subject) == (notice.code, notice.subject):
            alike = True
            known_days.update(old.days)
    return not (alike and known_days.issuperset(notice.days))
