"""The flags that do for `wsa adjust` what the keys of `wsa.toml` do for a panel."""

import re
import shlex
import tomllib
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wsa_core import WsaError, WsaWarning

if TYPE_CHECKING:
    from wsa_assets._settings import Options
    from wsa_core._engine import Specification


def _repeated(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=f"{text} Repeat for several.")


MethodSettings = Annotated[
    list[str] | None,
    _repeated("--set", "KEY=VALUE", "A setting of the method's own: min_trend_window=79."),
]
Outliers = Annotated[
    list[str] | None,
    _repeated("--outlier", "DATE[:KIND]", "A shock known in advance: 2020-03-21, 2020-03-21:LS."),
]
RejectedOutliers = Annotated[
    list[str] | None, _repeated("--reject-outlier", "DATE", "A date that is never an outlier.")
]
Excluded = Annotated[
    list[str] | None,
    _repeated("--exclude", "FIRST:LAST", "Dates that are adjusted but not learnt from."),
]
Holidays = Annotated[
    list[str] | None,
    _repeated(
        "--holiday",
        "NAME[:KEY=VALUE,...]",
        "A holiday to adjust for: Easter:before=7,after=1, sale:file=sales.csv.",
    ),
]
Regressors = Annotated[
    list[Path] | None, _repeated("--regressors", "FILE", "A file of dated regressors.")
]
WorkingDays = Annotated[
    str | None,
    typer.Option(
        "--working-days", metavar="COUNTRY", help="Adjust for this country's working days."
    ),
]

_KEY = r"\s*[a-z_]\w*\s*="
# For each setting that a remedy may name, its flag and what stands for a value that is left open.
_FLAGS = {
    "method": ("--method ", "NAME"),
    "transform": ("--transform ", "NAME"),
    "dates_mark": ("--dates-mark ", "NAME"),
    "exclude": ("--exclude ", "FIRST:LAST"),
    "holidays": ("--holiday ", "NAME"),
}


def with_flags(warning: WsaWarning) -> str:
    """Return a warning's text, and after it the flags that would apply its remedy.

    >>> from wsa_core import Notice
    >>> with_flags(WsaWarning(Notice("It is off.", remedy={"method": "auto", "discount": 0.9})))
    'It is off. (--method auto or --set discount=0.9)'
    """
    flags = []
    for setting, value in warning.notices[0].remedy.items():
        flag, placeholder = _FLAGS.get(setting, (f"--set {setting}=", "NUMBER"))
        flags.append(flag + (placeholder if value is None else shlex.quote(str(value))))
    return f"{warning} ({' or '.join(flags)})" if flags else str(warning)


def holiday_files(holidays: Sequence[str]) -> list[Path]:
    """Return the files that the `--holiday` flags name."""
    return [Path(str(table["file"])) for table in map(_holiday, holidays) if "file" in table]


def spec_from_flags(
    method: str,
    transform: str,
    country: str | None,
    *,
    settings: Sequence[str],
    outliers: Sequence[str],
    rejected: Sequence[str],
    excluded: Sequence[str],
    holidays: Sequence[str],
    regressors: Sequence[Path],
    working_days: str | None,
) -> tuple["Specification", "Options | None"]:
    """Read the flags as the table of `wsa.toml` that they stand for, so both mean the same.

    Return the specification without a calendar, and the table if it has more than the basics.
    """
    from wsa_core._engine import make_spec

    shared: dict[str, Any] = {"method": method, "transform": transform}
    plain = make_spec(**shared, country=country)
    table = {
        method: {key: value for text in settings for key, value in _pairs(text, "--set").items()},
        "outliers": [_outlier(text) for text in outliers],
        "reject_outliers": [_date(text, "--reject-outlier") for text in rejected],
        "exclude": [_range(text) for text in excluded],
        "holidays": [_holiday(text) for text in holidays],
        "regressors": [{"file": str(path)} for path in regressors],
        "working_days": {"country": working_days} if working_days else None,
    }
    given = {key: value for key, value in table.items() if value}
    if not given:
        return plain, None  # without waiting for pydantic to load

    from pydantic import ValidationError

    from wsa_assets._settings import Options
    from wsa_assets._settings.table import explain

    try:
        options = Options.model_validate(shared | given | {"country": country or ""})
    except ValidationError as error:
        raise WsaError(explain(error)) from None
    return options.spec, options


def _date(text: str, flag: str) -> date:
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise WsaError(f"{flag}: {text!r} is not a date. Write it as in 2020-03-21.") from None


def _outlier(text: str) -> tuple[date, str]:
    day, _, kind = text.partition(":")
    return _date(day, "--outlier"), kind.upper() or "AO"


def _range(text: str) -> list[date]:
    dates = re.split(r":|\.\.", text)
    if len(dates) != 2:
        raise WsaError(
            f"--exclude takes a first and a last date, as in 2020-03-14:2021-06-26, not {text!r}."
        )
    return [_date(day, "--exclude") for day in dates]


def _holiday(text: str) -> dict[str, Any]:
    name, *settings = re.split(f":(?={_KEY})", text, maxsplit=1)
    return {"name": name.strip()} | (_pairs(settings[0], "--holiday") if settings else {})


def _pairs(text: str, flag: str) -> dict[str, Any]:
    """Read a flag's comma-separated KEY=VALUE pairs.

    >>> _pairs("before=7, weights=[1, 0.5],file=sales.csv", "--holiday")
    {'before': 7, 'weights': [1, 0.5], 'file': 'sales.csv'}
    """
    if not re.match(_KEY, text):
        raise WsaError(f"{flag} takes KEY=VALUE, such as outlier_threshold=5, not {text!r}.")
    pairs = (pair.split("=", 1) for pair in re.split(f",(?={_KEY})", text))
    return {key.strip(): _value(value.strip()) for key, value in pairs}


def _value(text: str) -> Any:
    """Read a value as TOML does, but let a word go without the quotes that a shell takes away."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text.startswith("[") and text.endswith("]"):
            return [_value(item.strip()) for item in text[1:-1].split(",")]
        return text
