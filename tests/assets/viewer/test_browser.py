"""The viewer as Chromium shows it: with a mouse, by keyboard, and on a phone."""

from urllib.parse import parse_qs, urlsplit

import pytest

FITS = (
    "[document.documentElement, ...document.querySelectorAll('.table')]"
    ".every(box => box.scrollWidth <= box.clientWidth + 1)"
)


@pytest.fixture
def page(browser):
    """A tab. The test fails if a script does, or if the page asks another host for anything."""
    context, troubles = browser.new_context(), []
    tab = context.new_page()
    tab.on("pageerror", lambda error: troubles.append(error))
    tab.on("console", lambda message: message.type == "error" and troubles.append(message.text))
    tab.on(
        "request",
        lambda r: urlsplit(r.url).hostname in ("127.0.0.1", None) or troubles.append(r.url),
    )
    yield tab
    context.close()
    assert not troubles


def asked(page):
    return {name: values[0] for name, values in parse_qs(urlsplit(page.url).query).items()}


def wait_for_charts(page):
    page.wait_for_load_state()
    page.wait_for_selector(".chart:not(.drawn)", state="detached")


def point_in(page, chart, across, down):
    area = page.locator(f"#{chart} .nsewdrag").first
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def click_to_explain(page, chart, across, down):
    page.mouse.move(*point_in(page, chart, across, down))
    page.wait_for_selector(f"#{chart} .hoverlayer > g")
    page.mouse.down()
    page.mouse.up()
    page.wait_for_url("**/explain?*")


def test_a_series_is_zoomed_compared_and_clicked_for_an_explanation(office, serve, page):
    site, name = serve(office), office.names[1]
    page.goto(site.url("/"))
    page.locator("#overview a", has_text=name).click()
    wait_for_charts(page)
    assert page.text_content("h1") == name
    page.select_option("[name=compare]", "1")
    page.click("#choose button")
    page.wait_for_url("**compare=1*")
    wait_for_charts(page)
    assert page.locator("#figures .legendtext").all_text_contents()[-1] == "Difference"

    page.mouse.move(*point_in(page, "figures", 0.5, 0.5))
    page.mouse.down()
    page.mouse.move(*point_in(page, "figures", 0.75, 0.5), steps=5)
    page.mouse.up()
    page.wait_for_url("**from=2018-*")
    span = [asked(page)["from"], asked(page)["to"]]
    page.reload()
    wait_for_charts(page)
    assert page.evaluate("document.getElementById('figures').layout.xaxis.range") == span

    click_to_explain(page, "figures", 0.5, 0.1)
    week = asked(page)["date"]
    assert span[0] < week < span[1]
    adjusted = office.store.explain(name, week).adjusted
    assert f"{adjusted:,.2f}" in page.inner_text(".tiles")
    page.go_back()
    wait_for_charts(page)
    click_to_explain(page, "triangle", 0.5, 0.6)
    assert (asked(page)["name"], asked(page)["as_of"]) == (name, "2")


def test_by_keyboard_alone_a_series_is_found_sorted_and_explained(office, serve, page):
    def tab_to(selector):
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.locator(f"{selector}:focus").count():
                return
        pytest.fail(f"Tab does not reach {selector}")

    def listed():
        return page.locator("td.series").all_text_contents()

    site = serve(office)
    page.goto(site.url("/series"))
    tab_to("th[data-key=revision] button")
    page.keyboard.press("Enter")
    ranked = sorted(site.json("/series")["series"], key=lambda row: -row["revision"])
    assert listed() == [row["series"] for row in ranked]
    tab_to("#search")
    page.keyboard.type(" every</i> ")
    assert (listed(), asked(page)["sort"]) == (["all"], "-revision")
    sent = page.url
    tab_to("td.series a")
    page.keyboard.press("Enter")
    page.wait_for_url("**name=all")
    tab_to("#explain button")
    page.keyboard.press("Enter")
    page.wait_for_url("**/explain?*")
    assert sorted(page.locator("#parts a").all_text_contents()) == sorted(office.names)
    page.goto(sent)
    assert listed() == ["all"]


def test_every_page_keeps_names_as_text_and_fits_a_phone_and_a_desktop(office, serve, page):
    site, name = serve(office, drafts=True), office.names[0]
    urls = [
        site.url(path) for path in ("/", "/series", "/quality", "/ledger", "/draft", "/proposal")
    ]
    urls += [site.url("/proposal", name=name), site.url("/series", name=name, as_of="draft")]
    urls += [site.url("/explain", name="all", date="2020-04-04"), site.url("/revisions")]
    urls += [site.url("/unusual")]
    site.json("/revisions")
    for url in urls:
        page.set_viewport_size({"width": 360, "height": 700})
        page.goto(url)
        wait_for_charts(page)
        page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
        assert page.locator("#injected").count() == 0
        assert page.evaluate(FITS), url
        page.set_viewport_size({"width": 1200, "height": 700})
        assert page.evaluate(FITS), url


def test_daily_data_and_an_empty_store_have_their_pages(project, daily, serve, page):
    site = serve(project)
    for path in ("/", "/unusual", "/series", "/revisions", "/quality", "/ledger"):
        page.goto(site.url(path))
        assert page.locator("nav a").count() == 6
    project.configure('method = "auto"')
    project.refresh(daily.head(-7))
    project.refresh(daily)
    page.goto(site.url("/series", name="daily"))
    wait_for_charts(page)
    assert "weekday pattern" in page.locator("#effects .legendtext").all_text_contents()
    click_to_explain(page, "figures", 0.9, 0.5)
    assert page.inner_text("h1") == f"daily, {asked(page)['date']}"
