"""Weeks as people count them."""

from datetime import date, timedelta

import pytest

SUNDAYS = [date(2014, 10, 5) + timedelta(weeks=week) for week in range(4 * 52 + 1)]


def values(reading):
    return dict(reading.frame.drop_nulls().select("date", "value").rows())


def in_seasons(form, last_week=39):
    """Rows of season, ISO week and value, by date."""
    rows = {}
    for at, day in enumerate(SUNDAYS):
        year, week, _ = day.isocalendar()
        first = year - (week < 40)
        if week >= 40 or week <= last_week:
            rows[day] = (
                form.format(first, first + 1, (first + 1) % 100, first % 100),
                week,
                500 + at,
            )
    return rows


def text_of(header, rows):
    return [header, *(",".join(map(str, row)) for row in rows)]


@pytest.mark.parametrize(
    "form",
    [
        "{0}-{2}",
        "{0}/{2}",
        "{0}/{1}",
        "{0}-{1}",
        "{3}/{2}",
        "Season {0}-{2}",
        "{3}-{2}",
        "{0}{1}",
        "{0}_{2}",
    ],
)
@pytest.mark.parametrize(("last_week", "order"), [(39, list), (39, reversed), (20, sorted)])
def test_a_season_gives_each_week_its_year(read, form, last_week, order):
    rows = in_seasons(form, last_week)
    reading = read(text_of("Season,Week,Cases", order(list(rows.values()))))

    assert values(reading) == {day: row[2] for day, row in rows.items()}


@pytest.mark.parametrize("form", ["{0}-{2}", "{0}/{1}", "Rate {0}/{2}"])
@pytest.mark.parametrize("turned", [False, True])
def test_seasons_may_run_across_or_down(read, form, turned):
    rows = in_seasons(form, 20)
    cells = {row[:2]: row[2] for row in rows.values()}
    seasons = sorted({season for season, _ in cells})
    table = [["Week", *seasons]]
    table += [
        [w, *(cells.get((s, w), "") for s in seasons)] for w in [*range(40, 54), *range(1, 21)]
    ]
    if turned:
        table = [
            ["Season", *row[1:]] if row[0] == "Week" else row for row in zip(*table, strict=True)
        ]

    assert values(read(text_of("Influenza", table))) == {d: row[2] for d, row in rows.items()}


@pytest.mark.parametrize(("form", "order"), [("{0}-{2}", sorted), ("{0}", list)])
def test_the_start_of_a_season_is_asked_where_the_file_leaves_it_open(read, refusal, form, order):
    rows = in_seasons(form)
    text = text_of("Season,Week,Cases", order(rows.values()))

    assert "season_starts" in refusal(text)
    assert values(read(text, season_starts=40)) == {day: row[2] for day, row in rows.items()}


def test_a_season_beside_whole_week_labels_is_passed_over(read):
    rows = [(row[0], f"{day:%G-%V}", row[2]) for day, row in in_seasons("{0}-{2}").items()]
    assert read(text_of("Season,Week,Cases", rows)).frame["date"].to_list() == SUNDAYS


@pytest.mark.parametrize("label", ["{},v {}", "{}年,第{}週", "{}년,{}주차", "{}年第{}周"])
def test_week_numbers_are_read_with_their_signs(read, label):
    rows = [(label.format(*day.isocalendar()), 5) for day in SUNDAYS]
    assert (
        read(text_of("年,週,報告数" if "," in label else "周次,数量", rows)).frame["date"].to_list()
        == SUNDAYS
    )


@pytest.mark.parametrize(("offset", "blocks"), [(0, 52), (0, 53), (3, 52), (6, 52)])
@pytest.mark.parametrize("same_dates", [False, True])
def test_blocks_from_new_year_are_dated_by_their_saturday(read, offset, blocks, same_dates):
    days = [
        (date(2001 if same_dates else year, 1, 1) + timedelta(7 * block + offset)).replace(
            year=year
        )
        for year in range(2018, 2022)
        for block in range(blocks)
    ]
    reading = read(text_of("date,cases", ((day, 5) for day in days)))

    assert list(values(reading)) == [date(2018, 1, 6) + timedelta(weeks=w) for w in range(208)]
    assert "blocks of seven days" in reading.warnings[0]


@pytest.mark.parametrize("header", ["ISO year,ISO week", "Year,Week"])
def test_a_week_53_of_zeros_is_left_out(read, header):
    weeks = [(year, week) for year in range(2014, 2018) for week in range(1, 54)]
    rows = [(*week, 0 if week[1] == 53 and week[0] != 2015 else 7) for week in weeks]
    reading = read(text_of(f"{header},Deaths", rows))

    assert reading.frame["value"].to_list() == [7] * 209
    assert reading.options.week_system == "iso"


@pytest.mark.parametrize("order", [list, reversed])
@pytest.mark.parametrize("split", [False, True])
def test_a_week_filed_under_the_calendar_year_goes_back_to_its_own(read, split, order):
    rows = []
    for sunday in SUNDAYS:
        days = [sunday - timedelta(back) for back in range(7)]
        years = [day.year if split else days[-1 if sunday.year == 2015 else 0].year for day in days]
        rows += [(y, sunday.isocalendar().week, years.count(y)) for y in sorted(set(years))]
    reading = read(text_of("Year,Week,Days", order(rows)))

    assert values(reading) == dict.fromkeys(SUNDAYS, 7)


def test_one_label_may_join_the_calendar_year_to_the_iso_week(read):
    rows = [(f"{day:%Y-W%V}", 5) for day in SUNDAYS]
    assert read(text_of("week,n", rows)).frame["date"].to_list() == SUNDAYS


def fiscal(header, first_year, lengths, label="{},{}"):
    weeks = [(first_year + at, w) for at, last in enumerate(lengths) for w in range(1, last + 1)]
    return [f"{header},Sales", *(f"{label.format(*week)},9" for week in weeks)]


def span(reading):
    assert reading.frame["value"].null_count() == 0
    return reading.frame["date"][0], reading.frame["date"][-1]


@pytest.mark.parametrize(
    "text",
    [
        fiscal("Fiscal year,Fiscal week", 2022, [52, 53, 52]),
        fiscal("Fiscal year,Fiscal week", 2023, [52, 53, 52]),
        fiscal("Period", 22, [52, 53, 52], "FY{} W{:02}"),
        fiscal("FISCALYEAR,FISCALWEEK", 2022, [52, 53, 52]),
        fiscal("FY,Week", 22, [52, 53, 52]),
        fiscal("Period", 22, [52, 53, 52], "Wk {1} FY{0}"),
        ["Sales on the 4-5-4 calendar", *fiscal("Year,Week", 2022, [52, 53, 52])],
    ],
    ids=[
        "named by its start",
        "named by its end",
        "one label",
        "run together",
        "two digits",
        "year last",
        "title",
    ],
)
def test_fiscal_weeks_that_fit_the_retail_calendar_follow_it(read, text):
    reading = read(text)

    assert span(reading) == (date(2022, 2, 5), date(2025, 2, 1))
    assert "retail" in reading.warnings[-1]


def test_a_fiscal_year_may_start_at_any_time(read, refusal):
    # The year ends on the last Saturday of September.
    text = fiscal("Fiscal year,Week", 2021, [52, 52])
    hints = {"week_system": "fiscal", "year_starts": "09-28"}
    seasons = fiscal("Year,Week", 20, [52, 52], "20{0}/{0},{1}")
    seasons = [line.replace("/21", "/22").replace("/20", "/21") for line in seasons]

    assert "year_starts" in refusal(text)
    assert span(read(text, **hints, year_named_by="end")) == (date(2020, 10, 3), date(2022, 9, 24))
    assert span(read(seasons, **hints)) == (date(2020, 10, 3), date(2022, 9, 24))
    assert "year_named_by" in read(text, **hints).warnings[0]
    assert "fiscal" in read(text, week_system="iso").warnings[0]


def test_seasons_and_weeks_are_known_in_any_language(read):
    rows = in_seasons("{0}-{2}", 20)
    reading = read(text_of("Sezon,Tydz.,Liczba", rows.values()))
    assert values(reading) == {day: row[2] for day, row in rows.items()}


def test_a_season_gives_each_day_and_month_its_year(read):
    rows = [(row[0], f"{day:%d %b}", 5) for day, row in in_seasons("{0}-{2}").items()]
    assert read(text_of("Season,Week ending,Cases", rows)).frame["date"].to_list() == SUNDAYS


@pytest.mark.parametrize(("header", "form"), [("年度,週別", "{},{}"), ("週別", "{}年第{}週")])
def test_a_week_may_follow_a_year_of_the_republic_of_china(read, header, form):
    rows = [(form.format(day.isocalendar().year - 1911, f"{day:%V}"), 5) for day in SUNDAYS]
    assert read(text_of(f"{header},n", rows)).frame["date"].to_list() == SUNDAYS


@pytest.mark.parametrize("back", [0, 6])
def test_a_week_at_either_end_may_be_filed_under_its_calendar_year(read, back):
    sundays = [day for day in SUNDAYS if date(2015, 1, 4) <= day <= date(2017, 1, 1)]
    rows = [((day - timedelta(back)).year, day.isocalendar().week, 5) for day in sundays]
    assert read(text_of("Year,ISO week,n", rows)).frame["date"].to_list() == sundays


def test_a_week_53_may_be_sorted_to_the_end_of_the_next_year(read):
    days = {date(2019, 1, 6) + timedelta(weeks=week): week for week in range(157)}
    weeks = {day: day.isocalendar() for day in days}
    rows = sorted((w.year + (w.week == 53), w.week, days[day]) for day, w in weeks.items())
    assert values(read(text_of("Year,ISO week,n", rows))) == days


def test_one_block_from_new_year_may_be_misdated(read):
    days = [date(year, 1, 1) + timedelta(weeks=w) for year in range(2018, 2022) for w in range(52)]
    days[77] -= timedelta(1)
    reading = read(text_of("date,cases", ((day, 5) for day in days)))

    assert list(values(reading)) == [date(2018, 1, 6) + timedelta(weeks=w) for w in range(208)]


def test_weeks_of_the_month_are_not_taken_for_weeks_of_the_year(refusal):
    rows = [(day.year, day.month, (day.day + 6) // 7, 5) for day in SUNDAYS]
    assert "within each 'Month'" in refusal(text_of("Year,Month,Week,n", rows), week_system="iso")


def test_a_week_53_of_another_system_is_not_moved_to_the_year_before(refusal):
    iso = text_of("Year,Week,n", ((*day.isocalendar()[:2], 5) for day in SUNDAYS))
    named_by_end = fiscal("Year,Week", 2023, [52, 53, 52])

    assert "There is no '2015 week 53'" in refusal(iso, week_system="mmwr")
    assert "year_named_by" in refusal(named_by_end, week_system="retail")
