"""Everything that says how a series is to be adjusted."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any, Self, TypeAlias, get_args

from wsa_core._arrays import DateLike, as_date
from wsa_core._calendar.columns import Column
from wsa_core._calendar.defaults import default_columns
from wsa_core._calendar.tables import country_table
from wsa_core._calendar.terms import Holiday, Term, WorkingDays, term_columns
from wsa_core._calendar.us_holidays import spellings
from wsa_core._engine.transform import TransformSetting
from wsa_core._errors import WsaError, require_choice
from wsa_core._methods import METHODS
from wsa_core._methods.base import Method
from wsa_core._methods.checks import date_ranges, listed
from wsa_core._timeline import DAILY, Timeline

OutlierLike: TypeAlias = DateLike | tuple[DateLike, str]


@dataclass(frozen=True, slots=True, eq=False)
class Specification:
    """The options of `adjust`, checked and in one spelling."""

    method: Method
    transform: TransformSetting = "auto"
    country: str | None = None
    terms: tuple[Term, ...] = ()
    outliers: tuple[tuple[date, str], ...] = ()  # date and kind
    exclude: tuple[tuple[date, date], ...] = ()
    not_outliers: tuple[date, ...] = ()
    search_from: date | None = None
    found_outliers: tuple[tuple[date, str], ...] = ()  # by an earlier vintage, and now fixed

    def breaks(self, timeline: Timeline) -> tuple[int, ...]:
        """Return the positions of the level shifts that the user named."""
        positions = (timeline.position(day) for day, kind in self.outliers if kind == "LS")
        return tuple(position for position in positions if 0 <= position < timeline.length)

    def as_fitted(
        self,
        transform: TransformSetting,
        choices: Mapping[str, Any],
        outliers: Sequence[tuple[date, str]],
        timeline: Timeline,
    ) -> Self:
        """Return the settings that repeat a fit: with its choices, its outliers and no search.

        The user's own outliers remain so, since a declared break counts for more than a found one.
        """
        named = {(timeline.position(day), kind) for day, kind in self.outliers}
        given = [(day, kind) for day, kind in outliers if (timeline.position(day), kind) in named]
        return replace(
            self,
            method=self.method.with_choices(choices),
            transform=transform,
            outliers=tuple(given),
            found_outliers=tuple(outlier for outlier in outliers if outlier not in given),
            search_from=date.max,
        )

    def with_terms(self, terms: Sequence[Term]) -> Self:
        """Return it with more regressors. With none it is itself, and so shares its calendar."""
        return replace(self, terms=(*self.terms, *terms)) if terms else self

    def columns_of(self, terms: Sequence[Term], timeline: Timeline) -> list[Column]:
        """Build only some regressors, as `columns` would."""
        timeline = timeline.part(0, timeline.length + self.method.lookahead)
        return term_columns(terms, timeline, self.country)

    def columns(self, timeline: Timeline) -> list[Column]:
        """Build the regressors on a timeline: the country's, then those asked for by name."""
        timeline = timeline.part(0, timeline.length + self.method.lookahead)
        named = {name for term in self.terms for name in spellings(term.name, self.country)}
        holiday_model = self.method.default_holidays(self.country) if self.country else ()
        unnamed = [term for term in holiday_model or () if term.name.casefold() not in named]
        columns = term_columns([*unnamed, *self.terms], timeline, self.country)
        if self.country and holiday_model is None:
            in_lieu = self.method.full_calendar and timeline.step == DAILY
            return default_columns(self.country, timeline, named, in_lieu=in_lieu) + columns
        return columns


def make_spec(
    *,
    method: str | Method = "dwr",
    transform: TransformSetting = "auto",
    country: str | None = None,
    calendar: Sequence[Holiday | WorkingDays] = (),
    outliers: Iterable[OutlierLike] | None = None,
    exclude: Iterable[tuple[DateLike, DateLike]] | None = None,
) -> Specification:
    """Check the options that every entry point shares."""
    if isinstance(method, type):
        raise WsaError(f"method is a class. Add brackets for its settings: {method.__name__}().")
    if not isinstance(method, Method):
        require_choice("method", method, METHODS)
        method = METHODS[method]()
    require_choice("transform", transform, get_args(TransformSetting))
    if not isinstance(calendar, Sequence) or not all(
        isinstance(term, Holiday | WorkingDays) for term in calendar
    ):
        raise WsaError(
            "calendar must be a list of Holiday and WorkingDays objects. Only a panel takes a "
            "Holiday by series."
        )
    country = None if country is None else country_table(country).code
    method._require_known_names(country)
    return Specification(
        method=method,
        transform=transform,
        country=country,
        terms=tuple(calendar),
        outliers=tuple(_outlier(entry, method) for entry in listed(outliers, "outliers")),
        exclude=date_ranges(exclude, "exclude"),
    )


def _outlier(entry: Any, method: Method) -> tuple[date, str]:
    day, kind = entry if isinstance(entry, tuple | list) and len(entry) == 2 else (entry, "AO")
    require_choice(f"With method {method.name!r}, an outlier's kind", kind, method.outlier_kinds)
    return as_date(day, "outliers"), kind
