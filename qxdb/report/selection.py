"""The section on policy years: the effect of duration, and the exits by cause."""

from collections.abc import Iterator
from functools import partial

from qxdb.ingest.policies.causes import is_about_deaths
from qxdb.report import words
from qxdb.report.blocks import Block, Figure, Line, Table, Trace, across, axis
from qxdb.report.edition import SEXES, Edition, Group, Row, Rows, column
from qxdb.report.pooling import added
from qxdb.report.traces import band, line, points, with_limits
from qxdb.sql_text import leading
from qxdb.study.selection import Effect, effects

DURATIONS = axis("Completed years since issue", tickformat="d")
FEWEST_EXPECTED = 5
"""Later years, whose intervals would fill the figure, are not drawn."""
MOST_CAUSES = 7


def _rows(edition: Edition) -> list[Row]:
    """For the findings, which are fitted to every cell."""
    needs = "sex duration actual expected factor select_years"
    return edition.rows("selection", needs, whole=True).all


def _setting(edition: Edition) -> str:
    return str(edition.settings().get("selection", "none"))


def _own_name(edition: Edition, table: str, name: str) -> str:
    """A result's column makes way for a segment of its name, and comes after the segments."""
    columns = edition.connection.sql(f"from {edition.relation(table)}").columns
    return [own for own in columns if own.replace("policy_", "") == name][-1]


def policy_years(edition: Edition) -> Iterator[Block]:
    rows, is_beyond = _rows(edition), _setting(edition) == "reference"
    beyond = " Here it is what is left beyond the select reference’s own effect." * is_beyond
    yield Table(
        "The test for selection",
        "Selection is any effect of the time since issue, among lives of one age, year and "
        "segment. It is found if its p-value is under 1%. The ultimate rates are those after it "
        "has faded, and the last column is all the deaths over those that these rates expect."
        + beyond,
        ["Sex", "Finding", ">p-value", ">Years", ">First year's factor", ">Actual / ultimate"],
        [*map(_verdict, effects(rows))],
    )

    given = edition.rows("selection", "sex duration ratio factor select_years").all
    shown = [row for row in given if row["ratio"] is not None]

    def effect(group: Group, _: str | None) -> list[Trace]:
        own = [row for row in shown if row["sex"] == dict(group.keys).get("sex")]
        if not (own := _telling(own, "duration", own[0]["select_years"] if own else 0)):
            return []
        return [
            *band("Its interval", own, "duration", "factor_"),
            line("Smooth factor", column(own, "duration"), column(own, "factor")),
            _ratios("Observed", own, "duration"),
        ]

    yield Figure(
        "The effect of duration",
        "Points are each policy year's deaths over those at the ultimate rates, with their "
        "intervals. The shading is what the deaths cannot rule out. The segments share one effect."
        + beyond,
        DURATIONS,
        axis("Over the ultimate rates", rangemode="tozero"),
        effect,
        layout=across(1),
    )
    if edition.has("select_actual_expected", "actual", "expected", "ratio"):
        yield _against_reference(edition)
    if edition.has("decrements", "sex", "initial_exposure", "cause", "exits", "duration"):
        yield from _exits(edition)


def _verdict(effect: Effect) -> Line:
    finding = "Found" if effect.years else "None found"
    if effect.p_value is None:
        finding = "Too few deaths or years to test"
    figures = [effect.years, f"{effect.factors[0]:.2f}", words.number(effect.aggregate, ".3f")]
    shown = figures if effect.years else ["–"] * 3
    sex = SEXES.get(effect.sex, effect.sex)
    return Line([sex, finding, words.p_value(effect.p_value), *shown], marked=effect.matters)


def _telling(rows: list[Row], duration: str, at_least: int = 0) -> list[Row]:
    """In order, to the last year with deaths enough. By amounts, the interval's width tells."""
    rows = sorted(rows, key=lambda row: row[duration])
    narrow = 4 / FEWEST_EXPECTED**0.5
    ends = [r[duration] for r in rows if r["ratio_upper"] - r["ratio_lower"] <= narrow]
    return [row for row in rows if row[duration] <= max([*ends, at_least])]


def _ratios(name: str, rows: list[Row], duration: str) -> Trace:
    trace = points(name, column(rows, duration), column(rows, "ratio"))
    return with_limits(trace, column(rows, "ratio_lower"), column(rows, "ratio_upper"))


def _against_reference(edition: Edition) -> Figure:
    ratios = edition.rows("select_actual_expected")
    duration = _own_name(edition, "select_actual_expected", "duration")

    def draw(group: Group, _: str | None) -> list[Trace]:
        rows = [row for row in ratios.of(group) if row["ratio"] is not None]
        if len({row[duration] for row in rows}) < len(rows):
            return []  # The table pools segments that these rows keep apart.
        rows = _telling(rows, duration)
        return [_ratios("Actual over expected", rows, duration)] if rows else []

    return Figure(
        "Actual over expected, on the select reference",
        "Each life is on the line of its age at issue. If the reference's selection suits the "
        "portfolio, the points are level, at any height. A slope calls for selection: fitted.",
        DURATIONS,
        axis("Actual over expected", rangemode="tozero"),
        draw,
        layout=across(1),
    )


def _exits(edition: Edition) -> Iterator[Block]:
    cause, duration, exits = map(
        partial(_own_name, edition, "decrements"), ("cause", "duration", "exits")
    )
    keys = [key for key in edition.keys if key != "basis" and edition.has("decrements", key)]
    found = edition.query(
        f"select {leading(keys)} {cause} as __cause, "
        f"{duration} as __duration, sum({exits})::double as __exits, "
        "sum(initial_exposure order by initial_exposure) as __exposure "
        f"from {edition.relation('decrements', whole=True)} group by all order by all"
    )
    styles = sorted({row["__cause"] for row in found}, key=lambda name: (name != "death", name))
    if styles == ["death"]:
        return
    rows = Rows(found, keys)

    def by_cause(group: Group) -> dict[str, list[Row]]:
        causes: dict[str, list[Row]] = {}
        for row in added(rows.of(group), ["__cause", "__duration"], ["__exits", "__exposure"]):
            causes.setdefault(row["__cause"], []).append(row)
        return dict(sorted(causes.items(), key=lambda item: -sum(column(item[1], "__exits"))))

    def total(group: Group, name: str, own: list[Row]) -> Line:
        count, exposure = (sum(column(own, measure)) for measure in ("__exits", "__exposure"))
        shown = "–" if edition.screen.least else f"{count:,.0f}"
        return Line([group, name, shown, f"{count / exposure:.2%}"], group)

    # With small cells hidden, only a whole group's rates are both right and safe to give.
    is_screened = bool(edition.screen.least)
    groups = [
        group
        for group in edition.groups
        if not is_screened or edition.compared("validation", group, None, statistic="deaths")
    ]
    yield Table(
        "Exits by cause",
        "A life leaves when it dies, or when its last policy ends. Each rate is the exits over "
        "that cause's own initial exposure, at all ages together.",
        ["Group", "Cause", ">Exits", ">A year"],
        [total(g, name, own) for g in groups for name, own in by_cause(g).items()],
    )
    if is_screened:
        return

    def draw(group: Group, _: str | None) -> list[Trace]:
        traces = []
        for name, own in list(by_cause(group).items())[:MOST_CAUSES]:
            most = max(column(own, "__exposure"))
            own = [row for row in own if row["__exposure"] >= most / 100]
            rates = [row["__exits"] / row["__exposure"] for row in own]
            traces.append(line(name, column(own, "__duration"), rates, styles.index(name)))
        return sorted(traces, key=lambda trace: trace["name"])

    yield Figure(
        "Exits by policy year",
        "At all ages together, so deaths rise as the lives age. Years with under a hundredth of "
        "the most exposure are not drawn.",
        DURATIONS,
        axis("Rate of exit", rangemode="tozero", tickformat=".1~%"),
        draw,
        adds_up=True,
    )


def misfits(edition: Edition) -> bool:
    """Whether the table has a reference's effect of duration that the deaths reject."""
    return _setting(edition) == "reference" and any(e.matters for e in effects(_rows(edition)))


def is_ignored(edition: Edition) -> bool:
    """Whether the deaths show an effect of duration that matters, and the table has none."""
    return _setting(edition) == "none" and any(e.matters for e in effects(_rows(edition)))


def to_watch(edition: Edition) -> Iterator[tuple[str, str]]:
    """Leads, and what to say of each."""
    causes = edition.settings().get("decrement", [])
    if not is_about_deaths(causes):
        yield (
            f"This is a study of {' or '.join(causes)}, and not of deaths.",
            "Wherever this report says deaths or mortality, read those exits and their rates. "
            "Each policy counts as a life, and nothing is closed or valued.",
        )
    found = [effect for effect in effects(_rows(edition)) if effect.years]
    setting = _setting(edition)
    said = words.sentence("; ".join(map(str, found))) if found else ""
    if misfits(edition):
        yield (
            "The reference’s selection does not suit the portfolio.",
            f"The deaths show a further effect of duration, by a factor on the reference’s. {said} "
            "So the ultimate rates, and any reserve, can be far off. Set selection: fitted in "
            "study.yml.",
        )
    elif setting == "reference" or (setting == "fitted" and found):
        whose = f"fitted to the deaths. {said}" if setting == "fitted" else "the reference’s."
        yield (
            "The table is the ultimate one, for lives long past their issue.",
            f"For the years before, select_table has a factor on it, which is {whose} Any reserve "
            "values each life on its own line. The intervals take the factors as known.",
        )
    elif any(effect.matters for effect in found):
        gaps = words.listed([f"{e.aggregate - 1:+.1%}" for e in found if e.aggregate])
        yield (
            "Mortality depends on the time since issue.",
            f"At first it is a factor times its ultimate level. {said} The table ignores this, so "
            f"it is {gaps} off the level that the lives in force will come to, and a change in the "
            "mix of durations can pass for a trend. To allow for it, set selection: fitted in "
            "study.yml.",
        )
