"""The report, as Chromium shows it with no network."""

import re
from datetime import date

import numpy as np
import polars as pl
import pytest

from wsa_assets._report import contents, from_fits
from wsa_core import WsaError

NEVER_STALE = "[checks]\nstale_after_days = 0"
ODD_NAMES = ["</script><b id=injected>x</b>", "\"'><i id=injected>&amp;", "{{ 7 * 7 }} <!-- é"]
CORRECTED = date(2016, 12, 3)


@pytest.fixture
def visit(browser):
    """Opens a report; the test fails if a script does, or if the page asks for another file."""
    context, troubles = browser.new_context(offline=True), []

    def open_page(path):
        page = context.new_page()
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("console", lambda message: troubles.append(message.text))
        page.on("request", lambda r: r.url == path.as_uri() or troubles.append(r.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert not troubles


def column(page, key):
    return page.locator(f"#overview td.{key}").all_text_contents()


def noise_panel(names, weeks=110):
    dates = np.datetime64("2020-01-04") + 7 * np.arange(weeks)
    values = 100 + np.random.default_rng(0).normal(size=(len(names), weeks))
    return pl.concat(
        pl.DataFrame({"series": name, "date": dates, "value": (1 + index) * values[index]})
        for index, name in enumerate(names)
    )


def test_one_series_opens_with_its_figure_revision_outlier_and_check(project, weekly, edit, visit):
    project.configure(f'transform = "none"\n{NEVER_STALE}')
    project.refresh(edit.without_last(weekly, 1))
    project.refresh(edit.with_value(weekly, CORRECTED, 12.0))
    project.command("report")
    page = visit(project.folder / "wsa-report.html")

    before, newest = project.store.export()["adjusted"][-2:]
    tiles = page.inner_text(".tiles")
    assert f"week to 2017-01-14\n{newest:.4f}" in tiles
    assert f"({100 * (newest / before - 1):+.1f}%)" in tiles
    assert f"notably {CORRECTED}" in page.inner_text("#revised")
    assert f"raw data changed on {CORRECTED}; 1 new week" in page.inner_text("#revised")
    assert f"{CORRECTED}, a spike of +" in page.inner_text("#outliers")
    assert "Large revision" in page.inner_text("#checks")
    assert page.locator("#checks").bounding_box()["y"] < page.locator(".tiles").bounding_box()["y"]
    first = project.store.export(1)["adjusted"][-1]
    assert f"{before:.4f}\nfirst published as {first:.4f}" in tiles
    largest = project.store.revisions().filter(date=CORRECTED).row(0, named=True)
    shown = page.locator("tr", has_text=str(CORRECTED)).first.locator("td").all_text_contents()
    assert [float(text) for text in shown[1:]] == pytest.approx(list(largest.values())[3:], 0.01)
    assert page.locator("path.adjusted").first.bounding_box()["width"] > 800

    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_an_earlier_vintage_and_one_series_can_be_asked_for(project, panel, edit, visit):
    project.refresh(edit.without_last(panel, 1))
    project.refresh(panel)
    project.command("report", "--as-of", 1, "--series", "b")
    assert not (project.folder / "wsa-report.html").exists()
    page = visit(project.folder / "wsa-report-selection.html")
    assert page.inner_text("h1") == "b"
    assert "Vintage 1" in page.inner_text("header")
    assert (
        f"2017-01-07\n{project.store.export(1, series='b')['adjusted'][-1]:.3f}"
        in page.inner_text(".tiles")
    )
    assert "no earlier vintage" in page.inner_text("#revised")


def test_a_panel_puts_trouble_first_and_keeps_unchanged_series(project, panel, edit, visit):
    project.configure(NEVER_STALE)
    short = panel.head(20).with_columns(series=pl.lit("short"))
    project.refresh(pl.concat([panel, short]))
    project.refresh(pl.concat([edit.with_value(panel, CORRECTED, 40.0, "c"), short]))
    project.command("report", "-o", "panel.html")
    page = visit(project.folder / "panel.html")
    assert column(page, "series")[0] == "c"
    assert "large revision" in column(page, "attention")[0]
    assert page.locator("#checks li").first.inner_text().startswith("c: Suspect delivery.")
    assert "still: not adjusted" in column(page, "attention")[-1]
    assert "not adjusted (1)" in page.inner_text("#standing summary")
    shown = dict(zip(column(page, "series"), column(page, "adjusted"), strict=True))
    assert float(shown["a"]) == pytest.approx(
        project.store.export(series="a")["adjusted"][-1], 1e-4
    )

    page.set_viewport_size({"width": 360, "height": 700})
    for key in ("adjusted", "change", "previous", "four_week_mean", "year_ago", "attention"):
        box = page.locator(f"#overview td.{key}").first.bounding_box()
        assert 0 <= box["x"] < box["x"] + box["width"] <= 360


def test_the_overview_sorts_filters_and_pages_without_a_store(project, visit):
    project.write(noise_panel([f"s{number}" for number in range(30)]))
    project.command("adjust", "data.csv", "-o", "report.html")
    assert not (project.folder / "wsa.duckdb").exists()
    page = visit(project.folder / "report.html")
    assert page.inner_text("#shown") == "25 of 30 series."

    page.click("th[data-key=series]")
    page.click("#more")
    assert column(page, "series") == [f"s{number}" for number in range(30)]
    for descending in (True, False):
        page.click("th[data-key=adjusted]")
        figures = [float(text.replace(",", "")) for text in column(page, "adjusted")]
        assert figures == sorted(figures, reverse=descending)
    page.fill("#search", "S29")
    assert column(page, "series") == ["s29"]
    assert page.locator("section[id^=series]").count() == 30


@pytest.mark.parametrize("names", [ODD_NAMES, ODD_NAMES[:1]], ids=["panel", "single"])
def test_names_stay_text(project, visit, names):
    project.refresh(noise_panel(names))
    project.command("report")
    page = visit(project.folder / "wsa-report.html")
    assert page.locator("#injected").count() == 0
    assert set(names) <= set(page.locator("h1, h2").all_text_contents())
    assert set(column(page, "series")) == (set(names) if names[1:] else set())


@pytest.mark.parametrize("level", [0.0, -5.0, 1e20])
def test_a_constant_series_with_a_late_gap_gets_a_report(project, level):
    project.write(noise_panel(["flat"]).with_columns(value=level).remove(date=date(2022, 1, 29)))
    project.command("adjust", "data.csv", "-o", "report.html")
    text = (project.folder / "report.html").read_text()
    assert "that week has no value" in text
    assert "nan" not in text.lower()


def test_letting_fits_go_does_not_change_the_report(project, monkeypatch):
    monkeypatch.setattr(contents, "CHARTED", 10)
    project.write(noise_panel([f"s{number}" for number in range(25)]))
    project.command("adjust", "data.csv", "-o", "all.html")
    monkeypatch.setattr(from_fits, "_MOST_FITS_KEPT", 12)
    project.command("adjust", "data.csv", "-o", "few.html")
    text = (project.folder / "all.html").read_text()
    assert text == (project.folder / "few.html").read_text()
    assert text.index("Of 25 series, the 10 that come first") < text.index("The release for")


def test_mistakes_are_explained(project):
    with pytest.raises(WsaError, match="Run `wsa refresh` first"):
        project.command("report")
    project.refresh(noise_panel(["a"]))
    with pytest.raises(WsaError, match=r"end the name data\.csv with \.html"):
        project.command("report", "-o", "data.csv")
    with pytest.raises(WsaError, match="there is no folder"):
        project.command("adjust", "data.csv", "-o", "absent/report.html")


def test_a_proposal_shows_old_beside_new_and_keeps_text_as_text(project, shops, edit, visit):
    data = shops.with_columns(pl.col("series").replace(["a", "b", "c"], ODD_NAMES))
    top = 'method = "auto"\ncountry = "US"\npolicy = "projected"\n'
    project.configure(top + 'transform = "log"')
    project.refresh(edit.without_last(data, 52))
    project.refresh(data)
    project.configure(top + 'transform = "none"')
    project.command("review", "--propose")
    project.command("proposal", "--keep", ODD_NAMES[0], "--note", ODD_NAMES[1])
    project.command("proposal", "-o", "proposal.html")
    page, table = visit(project.folder / "proposal.html"), project.store.proposal()
    assert page.locator("#injected").count() == 0
    assert page.locator("#list a").all_text_contents() == table["series"].to_list()
    assert page.locator("section q").all_text_contents() == [ODD_NAMES[1]]
    page.locator("#list a").last.click()
    section = page.locator(page.url[page.url.index("#") :])
    assert section.locator("h2").text_content() == table["series"][-1]
    changed = section.locator("tr.changed", has_text="Transform").locator("td")
    assert [cell.split("\n")[0] for cell in changed.all_inner_texts()] == ["log", "none"]
    assert section.locator("svg").first.locator("path").count() == 2
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_a_held_draft_is_told_first_and_has_a_page_to_sign_off_from(project, weeks, visit):
    before, _, slipped = weeks
    project.configure(f'{NEVER_STALE}\n[release]\nhold = "always"')
    report = project.folder / "wsa-report.html"
    project.write(before)
    project.command("refresh")
    assert visit(report).inner_text("main").startswith("A draft is held.")
    project.command("approve")
    project.write(slipped)
    project.command("refresh")
    assert visit(report).inner_text("main").startswith("A draft is held. Vintage 2")
    assert "Nothing needs attention" not in report.read_text()
    assert "17,000" not in report.read_text()

    project.command("report", "--draft")
    page, draft_id = (
        visit(project.folder / "wsa-report-draft.html"),
        project.command("draft", "--id"),
    )
    assert f"wsa approve {draft_id.stdout.strip()}" in page.inner_text("#sign-off")
    assert "17,000" in page.inner_text("#checks")
    old = project.store.headline(series="b")["adjusted"].item()
    beside = page.locator("#beside tbody tr").first.locator("td").all_text_contents()
    assert (beside[0], float(beside[2])) == ("b", pytest.approx(old, abs=1e-3))
    assert float(beside[5].replace(",", "")) == 17_000
    with pytest.raises(WsaError, match="another name"):
        project.command("report", "--draft", "-o", report)
    project.command("discard")
    assert "A draft is held" not in report.read_text()


def test_a_methods_warning_needs_attention_and_corrections_are_listed(project, shops, edit, visit):
    before, data = edit.without_last(shops, 1), shops
    project.configure(f'transform = "none"\n{NEVER_STALE}')
    project.refresh(before)
    high, was = project.store.export(series="a").sort("seasonal").select("date", "observed").row(-1)
    project.write(edit.with_value(data, high, 0.001).remove(series="b", date=high))
    project.command("refresh")
    page = visit(project.folder / "wsa-report.html")
    assert "a: Negative adjusted figures" in page.text_content("#checks")
    gone, corrected = page.locator("#corrections li").all_text_contents()
    assert re.fullmatch(rf"b: {high}, from [\d,.]+ to no value\.", gone)
    assert corrected.startswith(f"a: {high}, from {was:,.3f}")
    assert " to 0.001" in corrected
    published = project.store.vintages()["published_at"]
    assert f"{published[0]:%Y-%m-%d}" in page.locator("th", has_text="(no.").first.text_content()

    project.command("adjust", "data.csv", "--transform", "none", "-o", "once.html")
    assert "Negative adjusted" in visit(project.folder / "once.html").text_content("#checks")
    project.command("report", "--series", "c", "--series", "a")
    selection = visit(project.folder / "wsa-report-selection.html")
    assert column(selection, "series") == ["a", "c"]


def test_a_panels_lists_open_its_filter_survives_back_and_it_prints_whole(project, visit):
    names = ["NA", *(f"CANADA {number}" for number in range(28)), "ca"]
    data = noise_panel(names)
    project.write(data)
    project.command("refresh")
    page = visit(project.folder / "wsa-report.html")
    assert page.locator("section[id^=series] > figure").count() == 30
    assert page.locator("section[id^=series] ul.model").count() == 30
    fold = page.locator("#checks .rest summary")
    fold.click()
    count = page.locator("#checks tbody tr:visible").count()
    assert (fold.inner_text(), count > 50) == (f"and {count} more", True)
    for key in ("adjusted", "change", "previous", "year_ago"):
        assert len({len(text.partition(".")[2]) for text in column(page, key)}) == 1

    page.fill("#search", "  CA ")
    assert column(page, "series")[0] == "ca"
    page.fill("#search", " canada   27")
    page.goto("about:blank")
    page.go_back()
    assert column(page, "series") == ["CANADA 27"]
    page.fill("#search", "")

    for media, width in (("screen", 360), ("print", 700)):
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        page.set_viewport_size({"width": width, "height": 700})
        page.emulate_media(media=media)
        assert page.evaluate(
            "[document.documentElement, ...document.querySelectorAll('.table')]"
            ".every(box => box.scrollWidth <= box.clientWidth + 1)"
        )
    page.wait_for_selector("#shown:text('30 of 30 series.')")
