"""The report, in a real browser with no network."""

import re
import shutil

import duckdb
import pytest
from playwright.sync_api import sync_playwright
from support import command

from qxdb.report import page as pages
from qxdb.report import write

SECTIONS = [
    *("first-page", "conclusion", "data", "late-deaths", "exposure", "fit", "residuals"),
    *("policy-years", "factors", "rating", "scorecard", "forecast", "trends", "closures"),
    *("reserves", "basis", "lineage"),
]
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
DRAWN = """charts => charts.map(chart => {
    const marks = chart.querySelectorAll('.scatterlayer .js-line, .point, .heatmaplayer image');
    return [...marks].filter(mark => mark.getBoundingClientRect().width > 0).length;
})"""
CLEAR_OF_TOOLBAR = """charts => charts.map(chart => {
    const [bar, legend] = ['.modebar', '.legend'].map(part => chart.querySelector(part));
    return !legend || bar.getBoundingClientRect().bottom <= legend.getBoundingClientRect().top + 1;
})"""


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def opened(browser):
    """Open a file. The test fails if it logs an error or asks for anything else."""
    page, faults = browser.new_context(offline=True).new_page(), []
    page.set_default_timeout(180_000)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: faults.append(dialog.message))
    page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))

    def open_file(path):
        page.goto(path.as_uri())
        page.wait_for_selector("body[aria-busy=false]")
        return page

    yield open_file
    page.close()
    assert faults == []


def choose(page, name, label):
    page.select_option(f"#{name}", label=label)
    page.wait_for_selector("body[aria-busy=false]")


def expected_deaths(page):
    chart = page.locator("figure:has-text('Observed and expected deaths') .chart").first
    return chart.evaluate(
        "chart => chart.data.filter(trace => trace.name == 'Expected')"
        ".flatMap(t => t.y.map((y, i) => [t.x0 + i, y]))"
    )


def test_demo_report_draws_every_chart_and_follows_the_selectors(demo_study, opened):
    path = demo_study.folder / "report.html"
    assert demo_study.first_output.strip().endswith("report.html")
    assert path.stat().st_size < 10_000_000
    page = opened(path)
    assert page.eval_on_selector_all("section", "all => all.map(s => s.id)") == SECTIONS
    assert page.inner_text(".headline") == "The table fits the deaths observed"
    marks = page.eval_on_selector_all(".chart", DRAWN)
    # Both sexes share the first page's four, the rating, the capital and the payments' range.
    assert len(marks) == 2 * page.locator("figure.figure").count() - 7 >= 2 * 15
    assert min(marks) > 0

    chart = page.locator("#residuals .chart").first
    chart.scroll_into_view_if_needed()
    chart.locator(".nsewdrag").hover(force=True)
    assert re.match(r"Age \d+ in \d+", chart.locator(".hoverlayer .hovertext").text_content())

    assert page.eval_on_selector_all(".chart", CLEAR_OF_TOOLBAR) == [True] * len(marks)
    assert "a formula closes the table" in page.inner_text("#closures")

    choose(page, "sex", "Men")
    choose(page, "method", "smr")
    for part in (".panel h4", "#fit tbody tr:is([data-group], [data-sex]):visible td:first-child"):
        assert {text.split(",")[0] for text in page.locator(part).all_inner_texts()} == {"Men"}
    own = demo_study.rows(
        "select age, sum(exposure * mu) from notified_experience natural join candidate_tables "
        "where sex = 'M' and method = 'smr' group by age"
    )
    shown = dict(expected_deaths(page))
    assert len(shown) > 30
    assert shown == pytest.approx({age: mean for age, mean in own if age in shown}, rel=1e-3)
    assert page.pdf().count(b"/Type /Page\n") in range(8, 30)


def test_first_page_has_the_whole_book_and_prints_on_one_sheet(demo_study, opened):
    page = opened(demo_study.folder / "report.html")
    tiles = {
        title.split(" on ")[0]: figure
        for title, figure, *_ in (
            re.split("\n+", t) for t in page.locator(".tile").all_inner_texts()
        )
    }
    [(closing,), (opening,)] = demo_study.rows(
        "select sum(reserve) from history.reserves group by version order by version desc"
    )
    assert tiles["Reserve"] == f"{closing / 1e9:.2f}bn"
    assert float(tiles["Movement"][:-1]) == pytest.approx((closing - opening) / 1e6, rel=0.005)
    [(prudent,)] = demo_study.rows("select sum(prudent_reserve) from reserves")
    assert tiles["Prudent reserve"] == f"{prudent / 1e9:.2f}bn"
    alone = "#first-page ~ *, footer { display: none } #first-page { break-after: auto }"
    page.add_style_tag(content=alone)
    for paper in ("A4", "Letter"):
        assert page.pdf(format=paper).count(b"/Type /Page\n") == 1


def test_every_chart_can_show_the_whole_book(segmented_study, opened, tmp_path):
    write(segmented_study.folder, tmp_path / "a.html", None, print)
    page = opened(tmp_path / "a.html")
    assert "Amount of deaths" in page.inner_text("#conclusion thead")
    page.emulate_media(media="print")
    assert page.evaluate("document.body.scrollWidth <= document.body.clientWidth")
    page.emulate_media(media="screen")
    choose(page, "sex", "Whole book")
    marks = page.eval_on_selector_all(".chart", DRAWN)
    assert len(marks) == page.locator("figure.figure").count()
    assert min(marks) > 0
    sums = segmented_study.rows(
        "select age, sum(expected_deaths) from residuals where per = 'age' group by age"
    )
    shown = dict(expected_deaths(page))
    assert shown == pytest.approx({age: mean for age, mean in sums if age in shown}, rel=1e-3)


def test_segments_are_chosen_and_their_names_stay_text(segmented_study, opened, tmp_path):
    command("qxdb", "report", "--study", segmented_study.folder, "-o", tmp_path / "a.html")
    page = opened(tmp_path / "a.html")
    names = [name for (name,) in segmented_study.rows("select distinct product_code from reserves")]
    labels = [f"product_code {name}" for name in names]
    assert sorted(page.locator("#segment option").all_text_contents()) == sorted(labels)
    seen = []
    for label in labels:
        choose(page, "segment", label)
        assert page.locator(".panel h4").first.text_content() == f"Women, {label}"
        seen.append(expected_deaths(page))
    assert seen[0] != seen[1]
    assert page.locator("main img").count() == 0


def test_report_keeps_to_its_size_with_fewer_segments(segmented_study, tmp_path, monkeypatch):
    path, said = tmp_path / "report.html", []
    write(segmented_study.folder, path, None, said.append)
    monkeypatch.setattr(pages, "MAX_BYTES", path.stat().st_size - 1000)
    write(segmented_study.folder, path, None, said.append)
    assert path.stat().st_size <= pages.MAX_BYTES
    assert "shows the 1 segments with the most deaths, of 2" in said[1]
    assert said[1] in path.read_text("utf-8")


def test_report_needs_the_warehouse_alone_and_leaves_out_what_it_lacks(national_study, tmp_path):
    shutil.copy(national_study.warehouse, tmp_path)
    command("qxdb", "report", cwd=tmp_path)
    found = re.findall(r'<section id="([\w-]+)"', (tmp_path / "report.html").read_text("utf-8"))
    lacking = (
        "data",
        "late-deaths",
        "policy-years",
        "factors",
        "rating",
        "scorecard",
        "reserves",
        "basis",
    )
    assert found == [section for section in SECTIONS if section not in lacking]
    assert "no version 7" in command("qxdb", "report", "--version", "7", cwd=tmp_path, fails=True)
    assert ".html" in command("qxdb", "report", "-o", "warehouse.duckdb", cwd=tmp_path, fails=True)
    with duckdb.connect(tmp_path / "warehouse.duckdb") as connection:
        connection.execute("update history.mortality_table set q = q / 2 where age = 70")
    assert "mortality_table has been altered" in command("qxdb", "report", cwd=tmp_path, fails=True)
