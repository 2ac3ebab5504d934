"""Every pair of a vintage's state and an action."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import product

import duckdb
import pytest

from wsa_assets._store import Action, Ledger, State, Vintage, now
from wsa_assets._store.catalogue.file import write_catalogue
from wsa_assets._store.parts.files import Parts
from wsa_assets._store.parts.manifests import write_manifest
from wsa_assets._store.parts.records import Manifest
from wsa_core import WsaError

HOUR = timedelta(hours=1)
# Each way to be in a state, as the actions that lead there.
PASTS = {
    "absent": [],
    "draft": [(Action.HOLD, None)],
    "embargoed": [(Action.HOLD, None), (Action.APPROVE, HOUR)],
    "suspended": [(Action.HOLD, None), (Action.APPROVE, HOUR), (Action.SUSPEND, HOUR)],
    "due": [(Action.HOLD, None), (Action.APPROVE, -HOUR)],
    "published": [(Action.PUBLISH, None)],
    "withdrawn": [(Action.PUBLISH, None), (Action.WITHDRAW, None)],
}
UNDER_EMBARGO = {
    "signed": "embargoed",
    "approved": "published",
    "discarded": "absent",
    "suspended": "embargoed",
    "resumed": "published",
    "lost": "absent",
}
ALLOWED = {
    "absent": {"published": "published", "held": "draft"},
    "draft": {"signed": "draft", "approved": "published"}
    | dict.fromkeys(["discarded", "superseded", "lost"], "absent"),
    "embargoed": UNDER_EMBARGO,
    "suspended": UNDER_EMBARGO,
    "due": {"withdrawn": "withdrawn", "lost": "absent"},
    "published": {"withdrawn": "withdrawn", "lost": "absent"},
    "withdrawn": {"lost": "absent"},
}


def row(number):
    return Vintage(number, None, date(2024, 1, 6), 1, 1, 0, False, 1, 0, f"f{number}", *"dcv", "{}")


def latest(ledger, number):
    return ledger.vintage(number) if ledger.state_of(number) != State.ABSENT else row(number)


def after(past):
    """A ledger with vintage 1 published, and with vintage 2 after these actions."""
    ledger = Ledger.new("").apply(Action.PUBLISH, row(1))
    for action, ahead in PASTS[past]:
        ledger = ledger.apply(action, latest(ledger, 2), until=ahead and now() + ahead)
    return ledger


@pytest.mark.parametrize(("past", "action"), list(product(PASTS, Action)))
def test_an_action_leads_where_it_should_or_is_refused(past, action):
    ledger = after(past)
    if action not in ALLOWED[past]:
        with pytest.raises(WsaError, match=f"Vintage 2 cannot be {action}"):
            ledger.apply(action, latest(ledger, 2))
        return
    changed = ledger.apply(action, latest(ledger, 2), by="Ann", note="why")
    assert changed.state_of(2) == ALLOWED[past][action]
    assert changed.events[:-1] == ledger.events
    assert changed.events[-1][1:5] == (2, action, "Ann", "why")
    assert changed.vintage(1) == ledger.vintage(1)


@pytest.mark.parametrize(
    ("past", "action"), [("published", "withdrawn"), ("embargoed", "discarded")]
)
def test_a_draft_goes_with_the_vintage_that_it_follows(past, action):
    ledger = after(past).apply(Action.HOLD, row(3))
    ledger = ledger.apply(Action(action), ledger.vintage(2))
    assert (ledger.draft, ledger.base.vintage) == (None, 1)
    assert [event[1:3] for event in ledger.events[-2:]] == [(3, "discarded"), (2, action)]


@pytest.mark.parametrize(
    ("action", "number"), [("published", 4), ("signed", 3), ("approved", 3), ("withdrawn", 1)]
)
def test_nothing_overtakes_an_embargo(action, number):
    ledger = after("embargoed").apply(Action.HOLD, row(3))
    with pytest.raises(WsaError, match="Vintage 2 is under embargo"):
        ledger.apply(Action(action), latest(ledger, number))


@pytest.mark.parametrize("past", PASTS)
def test_python_and_sql_agree_on_what_is_out(past, tmp_path):
    path, parts = tmp_path / "wsa.duckdb", Parts(tmp_path / "wsa-parts", [])
    files = [file for number in (1, 2) for file in write_manifest(parts, number, Manifest(), [])]
    ledger = replace(after(past), files=tuple(files))
    write_catalogue(path, ledger, parts, path)
    with duckdb.connect(path, read_only=True) as client:
        out = client.sql("SELECT vintage, status FROM stored.published ORDER BY 1").fetchall()
        current = client.sql("SELECT max(vintage) FROM vintages").fetchall()[0][0]
    assert out == [(each.vintage, each.state) for each in ledger.vintages if each.is_out]
    assert len(out) == (2 if past in ("due", "published", "withdrawn") else 1)
    assert current == ledger.current.vintage == ledger.current_at(now()).vintage
