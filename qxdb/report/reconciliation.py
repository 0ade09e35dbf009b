"""In a study of snapshots, the section on the lives that came and went between them."""

from collections.abc import Iterator

from qxdb.report import words
from qxdb.report.blocks import Block, Line, Table
from qxdb.report.edition import Edition, Row
from qxdb.study import snapshots

_NEEDS = " ".join(["opening_date", "closing_date", "rise", *snapshots.MOVEMENTS])
MOST_PERIODS = 60
"""The latest are shown."""


def _periods(edition: Edition, whole: bool = False) -> list[Row]:
    rows = edition.rows("reconciliation", _NEEDS, whole=whole).all
    return sorted(rows, key=lambda row: row["opening_date"])


def reconciliation(edition: Edition) -> Iterator[Block]:
    periods = _periods(edition)
    has_rises = any(row["rise"] is not None for row in periods)
    caption = (
        "The opening lives, with the new ones and those that return, less those that die or leave, "
        "are the closing lives. An unexplained exit is a life that is missing from the next "
        "snapshot with no death or exit. It counts as having left alive half way between the two."
    )
    caption += " The rise is that of the amounts of the policies in both." * has_rises
    if least := edition.screen.least:
        caption += f" Counts are rounded to {least}, and those under {least} are blank."
    if earlier := periods[:-MOST_PERIODS]:
        caption += f" The table reconciliation has the {len(earlier)} earlier periods too."
    forms = dict.fromkeys(snapshots.MOVEMENTS, ",d") | ({"rise": "+.2%"} if has_rises else {})
    titles = snapshots.MOVEMENTS | {"rise": "rise"}
    yield Table(
        "Lives from one snapshot to the next",
        caption,
        ["From", "To", *(f">{titles[name].capitalize()}" for name in forms)],
        [
            Line([row["opening_date"], row["closing_date"], *words.numbers(row, **forms)])
            for row in periods[-MOST_PERIODS:]
        ],
    )


def to_watch(edition: Edition) -> Iterator[tuple[str, str]]:
    findings = edition.rows("data_quality", "finding detail count").all
    for lead, reason in snapshots.warnings(_periods(edition, whole=True), findings):
        yield f"{lead}.", words.sentence(reason)
