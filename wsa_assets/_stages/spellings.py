"""Equal settings are equal however they are written.

Stored work is found by a digest of the settings as they are written. So a series goes on with the
spelling that the store already has, and to write a default out, or a list in another order, changes
no digest and computes nothing.
"""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property

from pydantic import ValidationError

from wsa_assets._settings import Options
from wsa_assets._store import Result, options_of_json


class Spellings:
    """The settings that a store has had, as JSON by their digests."""

    def __init__(self, stored: Mapping[str, str]) -> None:
        self._stored = stored

    def as_stored(self, options: Options, previous: Result | None) -> Options:
        """Return equal settings as the series' last result had them, or else as any other did."""
        if previous is None or previous.step.fit.options == options.digest:
            return options
        equal = self._by_meaning.get(options.meaning, {})
        others = (equal.get(options.digest), *reversed(equal.values()))
        return equal.get(previous.step.fit.options) or next(filter(None, others), options)

    @cached_property
    def _by_meaning(self) -> dict[str, dict[str, Options]]:
        by_meaning: dict[str, dict[str, Options]] = defaultdict(dict)
        for digest, text in self._stored.items():
            with suppress(ValidationError):  # They may name a method that is no longer installed.
                options = options_of_json(text)
                if options.digest == digest:
                    by_meaning[options.meaning][digest] = options
        return by_meaning
