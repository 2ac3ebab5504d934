"""Random sequences of all that an office does to a real store, beside a model of what must hold.

`WSA_SEQUENCES=1000 WSA_SEED=7 pytest -s tests/assets/release/test_any_order.py` searches longer.
"""

import os
import re
import shutil
import tempfile
from collections import Counter
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import duckdb
import hypothesis
import numpy as np
import polars as pl
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from wsa_assets._store import Database, verify
from wsa_assets._store.catalogue import session
from wsa_assets._store.catalogue.session import Session
from wsa_assets._store.ledger import clock
from wsa_core import WsaError

SEQUENCES, SEED = int(os.environ.get("WSA_SEQUENCES", 8)), int(os.environ.get("WSA_SEED", 1))
FIRST_WEEKS, STEPS = 110, 7
SETTINGS = """transform = "none"
policy = "{policy}"
outliers = {outliers}
{total}
[source]
file = "data.parquet"
mode = "{mode}"
[release]
hold = "{hold}"
scope = "{scope}"
approvers = {approvers}
[store]
{retention}
[checks]
stale_after_days = 0
[compute]
workers = 1
"""
TOTALS = {"": ""} | {
    approach: f'[totals.ab]\nof = ["a", "b"]\napproach = "{approach}"'
    for approach in ("indirect", "reconciled")
}
HOLDS = st.sampled_from(["suspect", "always", "never", "suspect"])
TALLY = Counter()  # of what a search did, which `pytest -s` prints
MOSTLY = st.sampled_from([True, True, True, False])


class Clock:
    """The time of Python and of DuckDB, which a test can put forward."""

    def __init__(self, monkeypatch):
        self.ahead = timedelta()
        attach, this = Session.attach, self

        class Shifted(datetime):
            @classmethod
            def now(cls, zone=None):
                return datetime.now(zone) + this.ahead

        def attach_and_shift(opened, *arguments):
            attach(opened, *arguments)
            opened.rows(self.macro())

        monkeypatch.setattr(clock, "datetime", Shifted)
        monkeypatch.setattr(Session, "attach", attach_and_shift)

    def macro(self, later=timedelta()):
        return f"CREATE OR REPLACE TEMP MACRO now() AS TIMESTAMPTZ '{clock.now() + later}+00'"


def recycle_duckdb(monkeypatch):
    """To start DuckDB is a quarter of the time here, so wsa gets one that was used and emptied."""
    idle, connect = [], duckdb.connect

    @contextmanager
    def recycled(config):
        instance = idle.pop() if idle else connect(config=config | {"threads": 1})
        with instance.cursor() as connection:
            try:
                yield connection
            finally:
                connection.execute("USE memory; DETACH DATABASE IF EXISTS store").fetchall()
        idle.append(instance)

    monkeypatch.setattr(session, "duckdb", SimpleNamespace(connect=recycled, Error=duckdb.Error))


def day(week):
    return date(2020, 1, 4) + timedelta(weeks=week)


def values_in(frame):
    """The delivered values in a table of figures, by series and date."""
    rows = frame.filter(pl.col("series") != "ab").select("series", "date", "observed").drop_nulls()
    return {(name, when): value for name, when, value in rows.rows()}


def same(left, right):
    return left.sort("series", "date").equals(right.sort("series", "date"))


class Office(RuleBasedStateMachine):
    """The rules are what people do. The model keeps what readers may have seen."""

    def __init__(self, project_in, time):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp(prefix="office-"))
        self.project, self.time = project_in(self.folder), time
        self.store = self.project.store
        time.ahead = timedelta()
        self.random = np.random.default_rng(0)

        self.truth, self.file = {}, {}  # the supplier's data, and the part that is in its file
        self.data = {}  # what wsa should have made of the deliveries; None if that is not known
        self.last_read = None
        self.published = {}  # the figures of every vintage that was ever out
        self.lost, self.withdrawn = set(), set()
        self.draft = self.embargoed = None  # the figures of each
        self.turned_down = []  # each action with its file, which must not go out unasked
        self.seen = self.views = None
        self.nightly, self.has_backup = 0, False
        self.has_proposal = False
        self.accepted = set()  # the series that a person has ever accepted
        self.steps = -1  # the start is none
        self.reproduced = set()

    def teardown(self):
        shutil.rmtree(self.folder)
        if self.steps > 0:
            TALLY.update(sequences=1, steps=self.steps)

    @initialize(
        mode=st.sampled_from(["replace", "append"]),
        scope=st.sampled_from(["vintage", "series"]),
        policy=st.sampled_from(["concurrent", "partial", "projected"]),
        total=st.sampled_from(list(TOTALS.values())),
        hold=HOLDS,
        approvers=st.sampled_from([1, 1, 2]),
        retention=st.sampled_from(["", "", "keep_vintages = 2"]),
        opening=st.sampled_from(["a draft", "an embargo", "two vintages", "one vintage", "none"]),
        proposes=MOSTLY,
        publishes=st.booleans(),
    )
    def start(self, opening, proposes, publishes, **settings):
        """Begin some way in, so that few steps reach the states that are rare."""
        self.settings = settings | {"outliers": []}
        self.configure()
        self.weeks = FIRST_WEEKS
        self.send(
            {(name, day(w)): self.value(name, w) for name in "abc" for w in range(self.weeks)}
        )
        self.refresh(review=False)
        if self.draft is not None and opening != "none":
            self.approve(embargo=False)
        if proposes and self.base is not None:
            self.hold_a_review("a", accepts=True, anew=True, publish=False)
        if opening not in ("one vintage", "none"):
            self.deliver(slip=None if opening == "two vintages" else "a", refresh=True)
            if self.draft is not None and opening != "a draft":
                self.approve(embargo=opening == "an embargo")
        if self.has_proposal and publishes:
            self.decide("b", "--accept", publish=True)

    def wsa(self, *words):
        run = self.project.command(*words)
        TALLY["held" if run.exit_code else words[0]] += 1
        return run

    def configure(self):
        (self.folder / "wsa.toml").write_text(SETTINGS.format(**self.settings))

    def value(self, name, week):
        season = 1 + 0.1 * np.sin(2 * np.pi * week / 52.18)
        level = 200_000 * (1 + "abc".index(name))
        return float(round(level * (season + self.random.normal(0, 0.01))))

    def send(self, news, refresh=False):
        self.truth = {key: value for key, value in (self.truth | news).items() if value}
        # With nothing stored, as after a discard of the first delivery, all must be sent.
        self.file = news if self.appends and self.data != {} else self.truth
        rows = [(*key, value) for key, value in sorted(self.file.items())]
        frame = pl.DataFrame(rows, ["series", "date", "value"], orient="row")
        frame.write_parquet(self.folder / "data.parquet")
        if refresh:
            self.refresh(review=False)

    @property
    def appends(self):
        return self.settings["mode"] == "append"

    @property
    def standing(self):
        return sorted(self.published.keys() - self.withdrawn - self.lost)

    @property
    def base(self):
        if self.embargoed is not None:
            return self.embargoed
        return self.published[self.standing[-1]] if self.standing else None

    # What people do.

    @rule(slip=st.sampled_from([None, None, "a", "c"]), refresh=MOSTLY)
    def deliver(self, slip, refresh):
        news = {(name, day(self.weeks)): self.value(name, self.weeks) for name in "abc"}
        if slip:
            news[slip, day(self.weeks)] *= 10
        self.weeks += 1
        self.send(news, refresh)

    @rule(name=st.sampled_from("abc"), refresh=MOSTLY, removes=st.booleans())
    def correct(self, name, refresh, removes):
        slips = [key for key, value in self.truth.items() if value > 1_000_000]
        keys = slips or [(name, day(self.weeks - 1))]
        news = {key: self.value(key[0], (key[1] - day(0)).days // 7) for key in keys}
        self.send(dict.fromkeys(news) if removes and not self.appends else news, refresh)

    @rule(hold=HOLDS, model=st.booleans())
    def change_settings(self, hold, model):
        self.settings["hold"] = hold
        if model:
            self.settings["outliers"] = [] if self.settings["outliers"] else [str(day(30))]
            self.turned_down = []
        self.configure()
        self.refresh(review=False)

    @rule(review=st.booleans())
    def refresh(self, review, *options):
        before, stood = self.base, self.standing
        try:
            run = self.wsa("review" if review else "refresh", *options)
        except WsaError as error:
            # Only news without a past cannot be adjusted.
            assert self.appends
            assert not self.data, error
            self.data, self.draft = None, self.draft_in_store()
            return
        self.last_read, self.draft = self.file, self.draft_in_store()
        assert run.exit_code == (0 if self.draft is None else 3)
        new = self.note_new_vintages()
        assert len(new) <= 1
        if new:
            assert self.embargoed is None
            assert self.settings["hold"] != "always"
        if new and any(file == self.file for _, file in self.turned_down):
            assert values_in(self.base) == values_in(before), f"{stood} came back"
        if new:
            self.turned_down = []

        latest = values_in(self.base if self.draft is None else self.draft)
        if self.data is not None and not (self.appends and len(self.data) < 3 * FIRST_WEEKS):
            assert latest == (self.data | self.file if self.appends else self.file)
        self.data = latest
        if self.draft is not None and self.settings["hold"] == "never":
            assert re.search("embargo|withdrawn|discarded", run.stderr)

    @precondition(lambda self: self.base is not None)
    @rule(name=st.sampled_from("abc"), accepts=MOSTLY, anew=st.booleans(), publish=MOSTLY)
    def hold_a_review(self, name, accepts, anew, publish):
        if anew or not self.has_proposal:
            self.propose()
            self.check()
        if self.has_proposal:
            self.decide(name, "--accept" if accepts else "--keep", publish)

    def propose(self):
        """A proposal reads the source, and leaves the vintages and the draft as they are."""
        try:
            self.wsa("review", "--propose")
        except WsaError as error:
            assert self.draft is not None, error
            assert "held as a draft" in str(error)
            return
        TALLY["propose"] += 1
        self.has_proposal, self.last_read = True, self.file
        if self.appends and self.data is not None:
            self.data |= self.file
        assert not self.note_new_vintages()
        assert (self.draft_in_store() is None) == (self.draft is None)

    def decide(self, name, flag, publish):
        try:
            self.wsa("proposal", flag, name)
        except WsaError as error:
            assert re.search("is void|published already|held as a draft|has no series", str(error))
        else:
            TALLY[flag] += 1
            self.accepted |= {name} if flag == "--accept" else set()
        if publish:
            self.check()
            self.refresh(True, "--decided")

    def check_decided(self, number):
        """Only accepted series are reviewed. Under old factors, the others follow their data."""
        TALLY["decided"] += 1
        with Database(self.folder / "wsa.duckdb").reading() as store:
            new = [each for each in store.results(number) if each.step.computed_in == number]
            before = store.ledger.before(number).vintage
        adopted = {
            each.name for each in new if each.step.fit.reviewed and each.step.fit.review.proposal
        }
        assert adopted
        assert adopted <= self.accepted
        if self.settings["policy"] == "projected":
            reviewed = {each.name for each in new if each.step.fit.reviewed}
            both = self.published[number].join(
                self.published[before], on=["series", "date", "observed"]
            )
            kept = both.filter(~pl.col("series").is_in([*reviewed, "ab"]))
            assert kept["adjusted"].equals(kept["adjusted_right"])

    def draft_in_store(self):
        with Database(self.folder / "wsa.duckdb").reading() as store:
            is_held = store.ledger.draft is not None
        return self.store.export(draft=True) if is_held else None

    def note_new_vintages(self):
        new = sorted(set(self.store.vintages()["vintage"]) - self.published.keys())
        assert min(new, default=1e9) > max(self.published, default=0)
        self.published |= {number: self.store.export(number) for number in new}
        for number in set(new) & set(self.store.vintages().drop_nulls("proposal")["vintage"]):
            self.check_decided(number)
        return new

    @precondition(lambda self: self.draft is not None or self.embargoed is not None)
    @rule(embargo=st.sampled_from([True, False]))
    def approve(self, embargo):
        figures = self.embargoed if self.draft is None else self.draft
        draft_id = self.store.release_log().filter(action="held")["draft_id"][-1]
        if self.draft is None:
            draft_id = self.store.release_log().filter(action="approved")["draft_id"][-1]
        at = ["--at", (clock.now() + timedelta(hours=1)).isoformat()] if embargo else []
        for number, name in enumerate(["Ann", "Bo"][: self.settings["approvers"]]):
            if number:
                self.check()  # one approval of two shows nothing
            try:
                self.wsa("approve", draft_id, "--by", name, *at)
            except WsaError as error:
                assert self.draft is not None, error
                assert self.embargoed is not None, error
                return
        TALLY["embargo"] += embargo
        self.draft, self.embargoed = None, figures
        self.turned_down = [] if figures is not self.base else self.turned_down_after(figures)
        if not embargo:
            self.embargo_is_over()

    def turned_down_after(self, figures):
        values = values_in(figures)
        return [pair for pair in self.turned_down if not pair[1].items() <= values.items()]

    def embargo_is_over(self):
        (number,) = self.note_new_vintages()
        assert self.published[number].equals(self.embargoed)
        self.embargoed = None

    @precondition(lambda self: self.embargoed is not None)
    @rule()
    def wait(self):
        TALLY["wait"] += 1
        is_suspended = self.store.embargo() is None
        self.time.ahead += timedelta(hours=2)
        if not is_suspended:
            self.embargo_is_over()

    @precondition(lambda self: self.draft is not None or self.embargoed is not None)
    @rule(refresh=st.booleans())
    def discard(self, refresh):
        self.wsa("discard")
        self.draft, self.embargoed = None, None if self.draft is None else self.embargoed
        self.turn_down("discard", refresh)

    @precondition(lambda self: len(self.standing) > 1)
    @rule(refresh=st.booleans())
    def withdraw(self, refresh):
        try:
            self.wsa("withdraw", "--reason", "wrong")
        except WsaError as error:
            assert self.embargoed is not None or "cut down" in str(error)
            return
        assert self.embargoed is None
        self.withdrawn.add(self.standing[-1])
        self.draft = None
        self.turn_down("withdraw", refresh)

    def turn_down(self, action, refresh):
        self.turned_down.append((action, self.last_read))
        if self.appends:
            self.data = {} if self.base is None else values_in(self.base)
        if refresh:
            self.check()
            self.refresh(review=False)

    @rule(compact=st.booleans())
    def back_up(self, compact):
        if compact:
            self.wsa("compact")
        shutil.rmtree(self.folder / "kept", ignore_errors=True)
        self.wsa("backup", "kept")
        self.has_backup, self.backed_up = True, (set(self.standing), self.embargoed)

    @precondition(lambda self: self.has_backup)
    @rule(wiped=st.booleans())
    def restore(self, wiped):
        self.wsa("compact")  # so that the export knows of an embargo that has ended
        if wiped:
            (self.folder / "wsa.duckdb").unlink()
            shutil.rmtree(self.folder / "wsa-parts")
        shutil.copytree(self.folder / "kept", self.folder, dirs_exist_ok=True)
        TALLY["restore"] += 1
        stood, embargoed = self.backed_up
        # A backup knows nothing of what came later, and only withdrawals are kept beside it.
        self.turned_down = [pair for pair in self.turned_down if pair[0] == "withdraw"]
        self.lost |= self.published.keys() - stood
        self.data, self.embargoed, self.views = None, None, None
        self.nightly += 1
        known = self.published.keys() - self.withdrawn
        with self.project.refreshing(accept_loss=True) as run:
            ledger = run.store.ledger
        self.has_proposal = ledger.proposal is not None
        self.lost -= {row.vintage for row in ledger.vintages if row.is_out}
        assert stood & known <= {row.vintage for row in ledger.vintages if row.is_out}
        if ledger.embargoed:
            self.embargoed = embargoed
        self.refresh(review=False)

    # What must be true after each step.

    @invariant()
    def after_a_step(self):
        self.steps += 1
        self.check()

    def check(self):
        state = ((self.folder / "wsa.duckdb").read_bytes(), self.time.ahead)
        if state == self.seen:
            return
        self.seen = state
        assert not verify(Database(self.folder / "wsa.duckdb")).problems
        ledger = self.store.vintages()
        assert set(ledger["vintage"]) == self.published.keys() - self.lost
        assert ledger.filter(status="published")["vintage"].to_list() == self.standing
        self.check_views(ledger)
        self.check_files()
        self.check_lineage()

        place = f"nightly-{self.nightly}"
        self.project.command("backup", place)
        with self.client(self.folder / place, later=timedelta(days=365)) as client:
            self.check_what_is_out(client)

    def client(self, folder, later=timedelta()):
        client = duckdb.connect(folder / "wsa.duckdb", read_only=True, config={"threads": 1})
        client.execute(self.time.macro(later)).fetchall()
        return client

    def check_what_is_out(self, client):
        numbers = client.sql("SELECT vintage FROM vintages ORDER BY 1").fetchall()
        assert [number for (number,) in numbers] == self.standing
        raw = client.sql("SELECT series, date, value FROM raw_weekly_data WHERE series <> 'ab'")
        shown = {((name, when), value) for name, when, value in raw.fetchall() if value}
        released = {pair for out in self.published.values() for pair in values_in(out).items()}
        assert shown <= released or self.settings["hold"] == "never" or self.data is None
        if self.standing:
            assert values_in(self.published[self.standing[-1]]).items() <= shown

    def check_views(self, ledger):
        state = ledger.select("vintage", "status", "trimmed").rows()
        with self.client(self.folder) as client:
            self.check_what_is_out(client)
            names = {name for (name,) in client.sql("SHOW TABLES").fetchall()}
            names -= {"release_log", "review_decisions", "raw_weekly_data"}
            # These two are slow, and are made of the same rows as revision_triangle.
            names -= {"first_and_latest", "revisions_by_horizon"}
            read = ("final_adjustment", "latest", "findings", "series_status")
            digests = {
                name: client.execute(f"SELECT sum(hash(t)) FROM {name} t").fetchall()
                for name in names
            }
            if self.views and self.views[0] == state:  # nothing was released, so nothing may differ
                assert digests == self.views[1]
                return
            views = {name: client.sql(f"FROM {name}").pl() for name in read}
        self.views = state, digests

        for number in ledger.filter(~pl.col("trimmed"))["vintage"]:
            rows = views["final_adjustment"].filter(vintage=number).drop("vintage")
            assert same(rows, self.published[number].select(rows.columns))
        self.check_no_secret(*views["findings"]["message"], *views["series_status"]["notices"])
        if self.standing:
            current = self.published[self.standing[-1]]
            assert self.store.export().equals(current)
            assert same(views["latest"], current.select(views["latest"].columns))
            self.check_total(current, views["findings"].filter(vintage=self.standing[-1]))

    def check_total(self, current, findings):
        if not self.settings["total"]:
            return
        doubts = findings.filter(series="ab", check="totals_add_up")["message"]
        if "indirect" in self.settings["total"] and "It waits" in " ".join(doubts):
            return  # its other parts have gone on, as the vintage says
        for column in ("observed", "adjusted"):
            wide = current.pivot("series", index="date", values=column).drop_nulls(["a", "b"])
            np.testing.assert_allclose(wide["ab"], wide["a"] + wide["b"], rtol=1e-9)

    def check_lineage(self):
        """Each vintage comes again, and a figure's story has only values that readers saw."""
        for number in self.published.keys() - self.lost - self.reproduced:
            run = self.project.command("reproduce", "--as-of", number)
            assert run.exit_code == 0, run.output
            story = self.store.explain("a", day(FIRST_WEEKS - 1), number)
            for past in story.history:
                figures = self.published[past.vintage].filter(series="a", date=story.date)
                assert past.adjusted == next(iter(figures["adjusted"]), None)
            self.check_no_secret(str(story))
            self.reproduced.add(number)

    def check_files(self):
        export, report = self.folder / "wsa-latest.parquet", self.folder / "wsa-report.html"
        if export.exists():
            figures = pl.read_parquet(export)
            # After an embargo has ended, the file lags until the next command that writes.
            assert any(figures.equals(self.published[number]) for number in self.standing[-2:])
        if report.exists():
            self.check_no_secret(report.read_text())

    def check_no_secret(self, *texts):
        released = {value for out in self.published.values() for value in values_in(out).values()}
        slips = {value for value in self.truth.values() if value > 1_000_000} - released
        text = " ".join(texts)
        assert not [value for value in slips if f"{value:,.0f}" in text or f"{value:.0f}" in text]


def test_any_order_of_events_keeps_every_promise(project, monkeypatch):
    settings = hypothesis.settings(
        max_examples=SEQUENCES,
        stateful_step_count=STEPS,
        derandomize=False,
        phases=[hypothesis.Phase.generate],  # a step takes too long to shrink a sequence
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    recycle_duckdb(monkeypatch)
    office = partial(Office, type(project), Clock(monkeypatch))
    run_state_machine_as_test(hypothesis.seed(SEED)(office), settings=settings)
    print(dict(TALLY))
