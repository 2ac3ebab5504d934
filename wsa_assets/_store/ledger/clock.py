"""Times and people, as the ledger records them."""

import getpass
from datetime import UTC, datetime

from wsa_core import WsaError


def now() -> datetime:
    """Return the present time as the store keeps it: in UTC, without a zone."""
    return datetime.now(UTC).replace(tzinfo=None)


def in_utc(moment: datetime) -> datetime:
    """Return a time as the store keeps it. One without a zone is taken to be in UTC already."""
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def parse_time(text: str) -> datetime:
    """Read a time that a person has typed, such as the end of an embargo."""
    try:
        return datetime.fromisoformat(text.strip())
    except ValueError:
        raise WsaError(f"{text!r} is not a time. Give one like 2027-03-04T08:30-05:00.") from None


def time_text(moment: datetime) -> str:
    """Return a stored time as messages show it."""
    return f"{moment:%Y-%m-%d %H:%M:%S} UTC"


def login() -> str | None:
    """Return the login name of whoever runs this process, if there is one."""
    try:
        return getpass.getuser()
    except (ImportError, KeyError, OSError):  # a container's or a service's user may have no name
        return None
