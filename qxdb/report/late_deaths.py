"""The section on deaths that are notified late."""

from collections.abc import Iterator

from qxdb.report import words
from qxdb.report.blocks import Block, Line, Table
from qxdb.report.edition import Edition, Row, Rows
from qxdb.study.late_deaths import delay_in_words, effect_in_words

SHOWN_DAYS = 7, 14, 30, 60, 90, 180, 365, 730


def _delays(edition: Edition) -> list[Row]:
    return edition.rows("notification_delays", "delay_days known_share extracted_on").all


def _to_come(edition: Edition) -> Rows:
    return edition.rows("late_deaths", "deaths deaths_to_come reserve_change_lives")


def in_words(edition: Edition) -> str:
    if not (rows := _to_come(edition).all):
        return ""
    return words.sentence(effect_in_words(rows))


def effect(edition: Edition) -> float:
    """What the allowance is worth, as a share of the reserve."""
    names = "reserve", "reserve_change_lives", "reserve_change_table"
    reserve, lives, table = (sum(row[n] or 0 for row in _to_come(edition).all) for n in names)
    return abs(lives + table) / reserve if reserve else 0.0


def late_deaths(edition: Edition) -> Iterator[Block]:
    if not (delays := _delays(edition)):
        return
    is_estimated = edition.settings("notification_delays")["notification_delay"] == "estimated"
    shares = [f"{delays[days]['known_share']:.1%}" for days in SHOWN_DAYS]
    yield Table(
        "Deaths known, by the days since the death",
        f"For the whole portfolio, {delay_in_words(delays)}. "
        + (
            "That is estimated from the dates of notification, allowing for the long delays that "
            "cannot yet have been seen."
            if is_estimated
            else "That is the delay which study.yml states."
        ),
        ["Days", *(f">{days}" for days in SHOWN_DAYS)],
        [Line(["Known", *shares])],
    )
    forms = {"deaths": ",.0f", "deaths_to_come": ",.1f"}
    forms |= dict.fromkeys(("reserve_change_table", "reserve_change_lives"), "+,.0f")
    yield Table(
        f"Deaths still to be notified on {delays[0]['extracted_on']}",
        "The fit and its tests count each day of exposure for the chance that a death on it is "
        "known, which makes the table heavier. The reserve also allows for the lives on the books "
        "who are already dead. The effect through the table is approximate.",
        [
            *("Group", ">Deaths known", ">Still to come"),
            *(">Reserve: through the table", ">Reserve: already dead"),
        ],
        [
            Line([group, *words.numbers(row, **forms)], group)
            for group in edition.groups
            for row in _to_come(edition).of(group)
        ],
    )
