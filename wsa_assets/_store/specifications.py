"""The settings that made a stored result."""

import json
from collections.abc import Sequence
from functools import lru_cache

from wsa_assets._settings import Options
from wsa_assets._store.records import Result
from wsa_assets._store.session import Session
from wsa_core._engine import Specification


def stored_specs(session: Session, results: Sequence[Result]) -> dict[int, Specification]:
    """Each result's spec as its settings had it, without the calendar's terms."""
    digests = sorted({result.step.fit.options for result in results})
    texts = dict(
        session.frame(
            "SELECT options, settings FROM stored.options WHERE options IN ?::VARCHAR[]",
            [digests],
        ).iter_rows()
    )
    return {result.series_id: _spec(texts[result.step.fit.options]) for result in results}


@lru_cache(maxsize=256)
def _spec(text: str) -> Specification:
    return Options.model_validate(json.loads(text)).spec
