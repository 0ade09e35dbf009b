"""What policies are valued on: one version's tables and settings, and any what-if."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any

from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.ingest.options import Options
from qxdb.messages import Say
from qxdb.movement.tables import RATING, TABLE, Key
from qxdb.movement.valuations import RESERVES, Valuation
from qxdb.paths import SETTINGS
from qxdb.study.folder import find
from qxdb.study.interest import spot_rates
from qxdb.study.settings import BENEFITS, SPOUSES, VALUATION, CurveFile, Settings
from qxdb.study.settings_file import checked, in_brief
from qxdb.udfs.valuation.exact_lives import Outlook
from qxdb.udfs.valuation.policies import Policies
from qxdb.udfs.valuation.rating import Rating
from qxdb.udfs.vocabulary import is_key
from qxdb.warehouse import history

WHAT_IF = *VALUATION, *BENEFITS, *SPOUSES
"""The settings that change no table."""
FOR_READING = {*Options.model_fields, "later_files_replace", "max_rejected_share"} - {
    "decrement", "by_age_alone",
}  # fmt: skip
"""Those that can be given for other files."""
MOST_RATES_SHOWN = 6


@dataclass(frozen=True)
class Assumptions:
    valuation: Valuation
    """With the settings that are used here."""
    published: Settings
    settings: Settings
    """Those published, with the what-if."""
    what_if: list[str]

    @classmethod
    def of(
        cls,
        connection: DuckDBPyConnection,
        version: str | int | None,
        given: Mapping[str, Any],
        is_other_book: bool,
        say: Say,
    ) -> "Assumptions":
        valuation = Valuation(connection, _versions(connection, version))
        latest = RESERVES if valuation.is_readable else TABLE
        record = history.records(connection, "main.versions", latest, valuation.versions[latest])
        published = Settings.model_validate_json(record[0]["settings"])
        _require_no_build(given, is_other_book)
        what_if = {name: value for name, value in given.items() if name in WHAT_IF}
        stated = published.model_dump(exclude_unset=True, exclude_none=True)
        settings = checked(Settings, stated | what_if, "--set")
        valuation.day = settings.valuation_date or settings.end or date.today()
        rates = interest_of(settings, Path(), valuation.day, say)
        settings = settings.model_copy(update={"interest": rates})
        valuation.settings = settings.model_dump(mode="json")
        if is_other_book:  # How late its deaths are notified is not known.
            valuation.settings["notification_delay"] = None
        return cls(valuation, published, settings, [*what_if])

    @property
    def day(self) -> date:
        return self.valuation.day

    @property
    def title(self) -> str:
        return f"{TABLE}, version {self.valuation.versions[TABLE]}"

    def in_brief(self, name: str, settings: Settings | None = None) -> str:
        """A setting, as a line of `study.yml`."""
        value = getattr(settings or self.settings, name)
        if name == "interest" and isinstance(value, list) and len(value) > MOST_RATES_SHOWN:
            return f"interest: a curve from {value[0]:.3%} to {value[-1]:.3%} at term {len(value)}"
        return f"{name}: {in_brief(name, value)}"

    @cached_property
    def rating(self) -> Rating | None:
        if (query := self.valuation.mortality.get(RATING)) is None:
            return None
        columns = self.valuation.connection.sql(query).fetchnumpy()
        return Rating.from_columns(columns) if len(columns["age"]) else None

    @cached_property
    def table_keys(self) -> list[str]:
        connection, version = self.valuation.connection, self.valuation.versions[TABLE]
        return [*filter(is_key, map(str.lower, history.columns(connection, TABLE, version)))]

    def outlook(self, key: Key, policies: Policies) -> Outlook | None:
        """For policies of one key. None if the table lacks it."""
        basis = self.valuation.tables.basis(
            key, self.valuation.terms, bool(policies.reversion.any())
        )
        first_day = self.day + timedelta(1)
        new_year, next_year = date(first_day.year, 1, 1), date(first_day.year + 1, 1, 1)
        now = first_day.year + (first_day - new_year) / (next_year - new_year)
        return Outlook(basis, now, self.valuation.interest) if basis else None


def interest_of(settings: Settings, folder: Path, day: date, say: Say) -> float | list[float]:
    """A yield curve's file is found from that folder."""
    if not isinstance(entry := settings.interest, CurveFile):
        return entry
    if entry.database:
        raise QxdbError("interest: a yield curve in a database needs a build.")
    return spot_rates(entry, find(entry.file, folder, settings.options_for(entry)), day, say)


def _versions(connection: DuckDBPyConnection, version: str | int | None) -> dict[str, int]:
    name, number = history.resolve(connection, TABLE, version)
    versions = history.alongside(connection, name, number if version is None else version)
    for needed in versions.keys() & {TABLE, RATING}:
        history.require_intact(connection, needed, versions[needed])
    return versions


def _require_no_build(given: Mapping[str, Any], is_other_book: bool) -> None:
    for name, value in given.items():
        if name not in Settings.model_fields:
            checked(Settings, {name: value}, "--set")
        if name in WHAT_IF or (is_other_book and name in FOR_READING):
            continue
        advice = "Here it is only for other files, given by --policies. " * (name in FOR_READING)
        raise QxdbError(
            f"--set: {name} needs a build; set it in {SETTINGS}, and run `qxdb build`. {advice}"
            f"With no build you can set {', '.join(WHAT_IF)}."
        )
