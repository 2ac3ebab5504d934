"""Drafts' ids, and approval by one person or by two."""

import shutil
from datetime import UTC, datetime, timedelta

import pytest

from wsa_core import WsaError

SUSPECT = '[release]\nhold = "suspect"\n'


@pytest.fixture
def held(project, weeks, edit):
    """A project with a draft, and `other`, a delivery that would replace it."""
    early, _, wrong = weeks
    project.configure(SUSPECT)
    project.refresh(early)
    project.refresh(wrong)
    project.other = edit.with_value(wrong, wrong["date"][-1], 4_719.0, "a")
    return project


@pytest.fixture
def for_two(held):
    held.configure(SUSPECT + "approvers = 2")
    held.refresh()
    return held


def id_of(project):
    return project.store.release_log().filter(action="held")["draft_id"][-1]


def refuses(project, message, *words):
    before = project.store.release_log()
    with pytest.raises(WsaError, match=message):
        project.command(*words)
    assert project.store.release_log().equals(before)


def test_an_id_follows_from_the_content(held, weeks, tmp_path_factory):
    first = id_of(held)
    assert held.command("draft", "--id").stdout == f"{first}\n"
    assert first in held.command("draft").stdout
    assert f"wsa approve {first}" in held.command("refresh").stderr
    held.refresh(held.other)
    assert id_of(held) != first
    held.refresh(weeks[2])
    assert id_of(held) == first

    twin = type(held)(tmp_path_factory.mktemp("twin"))
    shutil.copy(held.folder / "wsa.toml", twin.folder)
    twin.refresh(weeks[0])
    twin.refresh(weeks[2])
    assert id_of(twin) == first


def test_an_id_approves_or_discards_that_draft_and_no_other(held):
    seen = id_of(held)
    held.refresh(held.other)
    for command in ("approve", "discard"):
        refuses(held, "No draft with the id", command, seen)
    figures = held.store.export(draft=True)
    held.command("approve", id_of(held).upper())
    assert held.store.export().equals(figures)
    refuses(held, "No draft is held", "approve", id_of(held))
    refuses(held, "No draft is held", "draft", "--id")


@pytest.mark.parametrize("scope", ["vintage", "series"])
def test_without_an_id_the_replacement_of_a_draft_that_was_shown_is_refused(held, scope):
    held.command("draft")
    held.configure(f'{SUSPECT}scope = "{scope}"')
    held.refresh(held.other)
    held.command("draft", "--id")  # a script that watches does not show it to anyone
    refuses(held, "has changed since `wsa draft`", "approve")
    held.command("draft")
    held.command("approve")
    assert held.store.export()["observed"].equals(held.other["value"])


def test_what_another_login_was_shown_does_not_count(held, monkeypatch):
    monkeypatch.setenv("LOGNAME", "ann")
    held.command("draft")
    held.refresh(held.other)
    monkeypatch.setenv("LOGNAME", "bo")
    held.command("draft")
    monkeypatch.setenv("LOGNAME", "ann")
    refuses(held, "has changed since", "approve")


def test_a_draft_that_was_shown_and_settled_does_not_bar_the_next(held, weeks):
    held.command("draft")
    assert held.refresh(weeks[1]) == 2
    held.refresh(held.other)
    held.command("approve")
    assert held.store.current_vintage() == 3


def test_two_different_people_must_each_name_the_draft(for_two, monkeypatch):
    monkeypatch.setenv("LOGNAME", "desk")
    draft = id_of(for_two)
    refuses(for_two, "each must name the draft", "approve", "--by", "Ann Lee")
    said = for_two.command("approve", draft, "--by", "Ann Lee", "--note", "strike").stderr
    assert "waits for 1 more approval" in said
    assert for_two.command("refresh").exit_code == 3  # the same draft keeps its approval
    assert "approved by Ann Lee" in for_two.command("draft").stdout
    refuses(for_two, "Another person", "approve", draft, "--by", " ann  LEE")
    for_two.configure(SUSPECT)  # other settings do not lower what this draft needs
    refuses(for_two, "Another person", "approve", draft, "--by", "Ann Lee")
    assert for_two.store.current_vintage() == 1

    for_two.command("approve", draft)
    assert for_two.store.vintages().select("decided_by", "note").row(1) == (
        "Ann Lee; desk",
        "strike",
    )
    columns = "action, actor, login, draft_id"
    expected = [("signed", "Ann Lee", "desk", draft), ("approved", "desk", "desk", draft)]
    assert for_two.store.query(f"SELECT {columns} FROM release_log").rows()[-2:] == expected
    assert for_two.store.release_log().select(columns.split(", ")).rows()[-2:] == expected


def test_a_replaced_draft_loses_its_approvals_even_if_it_comes_back(for_two, weeks):
    for_two.command("approve", id_of(for_two), "--by", "Ann")
    for_two.refresh(for_two.other)
    for_two.refresh(weeks[2])
    for_two.command("approve", id_of(for_two), "--by", "Bo")
    assert for_two.store.current_vintage() == 1


def test_the_later_time_counts_and_only_both_can_bring_it_forward(for_two):
    draft, at = id_of(for_two), datetime.now(UTC) + timedelta(hours=1)
    for_two.command("approve", draft, "--by", "Ann", "--at", at)
    for_two.command("approve", draft, "--by", "Bo")
    assert for_two.store.embargo() == at
    for_two.command("approve", "--by", "Bo", "--at", at + timedelta(hours=1))
    for_two.command("approve", draft, "--by", "Bo")
    assert for_two.store.embargo() == at + timedelta(hours=1)
    for_two.command("approve", draft, "--by", "Ann")
    assert for_two.store.current_vintage() == 2
