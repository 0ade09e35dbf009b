"""What the user is told beside the values: what is left out, assumed, or outside the experience."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from qxdb.errors import QxdbError
from qxdb.ingest.errors import IngestError, listing, quoted
from qxdb.ingest.policies.lists import ENDED
from qxdb.movement.tables import FACTORS, TABLE
from qxdb.movement.valuations import RESERVES
from qxdb.paths import SETTINGS
from qxdb.pricing.assumptions import WHAT_IF, Assumptions, interest_of
from qxdb.pricing.book import Book
from qxdb.pricing.covers import COVERS
from qxdb.pricing.project import relation
from qxdb.sql_text import identifier
from qxdb.study.folder import Study
from qxdb.study.settings import BENEFITS
from qxdb.udfs.valuation.rating import AMOUNT, Factor
from qxdb.warehouse import history

UNLIKE_AMOUNTS = 1.5
"""A book whose mean amount is this many times the study's, either way, is another kind of book."""
_TERMS = {name: name for name in (*BENEFITS, "indexation")} | {
    "retirement_date": "retirement_age",
    "guarantee_end": "guarantee_years",
    "term_end": "term_years",
}
"""For each column of a record's terms, the setting that serves a record without it."""


def _own_columns(setting: str) -> set[str]:
    return {f"__{role}" for role, served_by in _TERMS.items() if served_by == setting}


def not_built(folder: Path, assumptions: Assumptions) -> Iterator[str]:
    """What has changed in the study since its latest version."""
    if why := history.stale(assumptions.valuation.connection).get(TABLE):
        yield f"{TABLE} is not current: {why}."
    with suppress(QxdbError):  # A warehouse can be far from its study.
        current, published = Study(folder).settings, assumptions.published
        rates = published.interest
        with suppress(QxdbError, IngestError):
            rates = interest_of(current, folder, assumptions.day, lambda _: None)
        changed = f"{SETTINGS}{' or its yield curve' * bool(current.files['interest'])}"
        current = current.model_copy(update={"interest": rates})
        names = [name for name in WHAT_IF if name not in assumptions.what_if]
        if names := [n for n in names if getattr(current, n) != getattr(published, n)]:
            used = "; ".join(assumptions.in_brief(name, published) for name in names)
            yield f"{changed} has changed since the build. These values are as published: {used}."


class Notes:
    def __init__(self, book: Book) -> None:
        self._assumptions, self._records, self._covers = book.assumptions, book.records, book.covers
        self._valuation, self._is_own = book.assumptions.valuation, book.is_own
        self._count, self._lives, self._amount = self._one(
            f"select count(*), round(sum(lives)), sum(amount::decimal(22, 4))::double from {COVERS}"
        )

    def _one(self, query: str, *values: object) -> tuple[Any, ...]:
        return self._valuation.connection.execute(query, values).fetchall()[0]

    def _those(self, condition: str, *values: object) -> str | None:
        """The records that meet it, in words; or None."""
        query = f"select count(*), sum(amount) from {COVERS} where {condition}"
        count, amount = self._one(query, *values)
        share = f" ({amount / self._amount:.1%} of the amounts)" if amount else ""
        return f"{_records(count)}{share}" if count else None

    def of_terms(self) -> Iterator[str]:
        for name in self._assumptions.what_if:
            if _own_columns(name) & {*self._covers.columns}:
                yield f"A record that has its own {name} keeps it; the setting serves the others."
        if AMOUNT not in self._covers.columns:
            yield "The records have no amounts, so each life is valued for an amount of 1."
        if those := self._those("amount = 0"):
            yield f"Worth 0, as the amount is blank or 0: {those}."
        if those := self._those("__end = 0"):
            yield f"Worth 0, as the term has ended: {those}."

    def of_other_book(self) -> Iterator[str]:
        """What it lacks, beside the study's records."""
        published, day, columns = (
            self._assumptions.published,
            self._assumptions.day,
            self._covers.columns,
        )
        rows, later = self._one(
            f"select count(*), count(*) filter (entry_date > ?) from {relation('policies')}", day
        )
        rows += sum(file.rejects[ENDED] for file in self._records.files)
        if rows > self._count and not self._records.files[0].kind:
            advice = f" Of those, {later:,} will enter later; see valuation_date." * bool(later)
            yield f"Left out, as not in force on {day}: {_records(rows - self._count)}.{advice}"
        if repeated := self._one(f"select count(*) - count(distinct id) from {COVERS}")[0]:
            yield (
                f"Valued as further policies, though the id is repeated: {_records(repeated)}. Of "
                "snapshots, give only the one to value."
            )
        if self._those("not __has_entry"):
            if self._valuation.has(FACTORS):
                yield "With no date of entry or issue, no life is taken to be select."
            if self._those("not __has_entry and (__guarantee_end > 0 or isfinite(__end))"):
                yield (
                    "With no date of entry or issue, years of guarantee or of term run from "
                    "retirement, or else from the valuation date."
                )
        for role, name in published.columns.items():
            if name and role in _TERMS and not _own_columns(_TERMS[role]) & {*columns}:
                setting = _TERMS[role]
                taken = getattr(self._assumptions.settings, setting)
                instead = f"every record takes {self._assumptions.in_brief(setting)}"
                yield f"No column gives {role}, so {instead if taken else 'no record has any'}."
        if published.allows_for_late_deaths:
            yield "The study allows for its own late deaths. Every life of these files is alive."

    def outside_experience(self) -> Iterator[str]:
        yield from self._outside_ages()
        factors = self._assumptions.rating.factors if self._assumptions.rating else {}
        for key, factor in factors.items():
            if key not in self._covers.factors:
                yield f"No column gives the factor {key}, so every life is taken as average in it."
            else:
                yield from self._outside_values(key, factor)
        if AMOUNT not in factors and AMOUNT in self._covers.columns:
            yield from self._unlike_amounts()

    def _outside_ages(self) -> Iterator[str]:
        for name in ("lexis_squares", "experience_cells"):
            if self._valuation.has(name, "age", "deaths"):
                cells = self._valuation.query(name)
                first, last = self._one(
                    f"select min(age), max(age) from ({cells}) where deaths > 0"
                )
                for side, condition, end in (("under", "<", first), ("over", ">", last)):
                    if those := self._those(f"age {condition} ?", end):
                        which = "youngest" if side == "under" else "oldest"
                        limit = f"the {which} age of a death in the study"
                        yield f"Aged {side} {end}, {limit}: {those}."
                return

    def _outside_values(self, key: str, factor: Factor) -> Iterator[str]:
        value = f"__factors.{identifier(f'__factor_{key}')}"
        if not len(factor.numbers):
            if key == AMOUNT:
                return
            unseen = f"not list_contains(?::varchar[], coalesce({value}, ''))", [*factor.categories]
            if those := self._those(*unseen):
                query = f"select list(distinct {value} order by {value}) from {COVERS} where "
                names = listing(
                    [quoted(v or "") for v in self._one(query + unseen[0], unseen[1])[0]], 5
                )
                yield f"Taken as average in {key}, as the study has no rating for {names}: {those}."
            return
        number = "nullif(__life_amount, 0)" if key == AMOUNT else f"try_cast({value} as double)"
        for side, condition, end in (
            ("under", "<", factor.numbers[0]),
            ("over", ">", factor.numbers[-1]),
        ):
            if those := self._those(f"{number} {condition} ?", float(end)):
                limit = f"{end:,.12g}, where the study's rating ends"
                yield f"Rated as at {limit}, with {key} {side} that: {those}."
        if key != AMOUNT and (those := self._those(f"{number} is null and {value} != ''")):
            yield f"Rated as blank in {key}, which is a number in the study and not here: {those}."

    def _unlike_amounts(self) -> Iterator[str]:
        if not self._valuation.has(RESERVES, "lives", "amount", "amount_is_assumed"):
            return
        mean = "sum(amount) / nullif(sum(lives), 0)"
        query = (
            f"select {mean} from ({self._valuation.query(RESERVES)}) where not amount_is_assumed"
        )
        usual, own = self._one(query)[0], self._amount / self._lives
        if usual and not 1 / UNLIKE_AMOUNTS < own / usual < UNLIKE_AMOUNTS:
            yield (
                f"The mean amount is {own:,.0f}, and the study's is {usual:,.0f}. The table does "
                "not rate by amount, though larger pensions usually last longer; a build with "
                "factors: [amount] would."
            )

    def not_valued(self, values: pa.Table) -> Iterator[str]:
        lost = values.filter(values["reserve"].is_null())
        if not len(lost):
            return
        # Where the table has the key, a life has a multiplier even if it has no value.
        unknown = lost.filter(lost["multiplier"].is_null())
        if len(unknown):
            names = values.column_names[len(self._covers.ids) : values.column_names.index("age")]
            keys = unknown.group_by(names, use_threads=False).aggregate([]).to_pylist()
            shown = (", ".join(f"{n} {quoted(str(v))}" for n, v in key.items()) for key in keys[:5])
            more = "; ..." * (len(keys) > 5)
            lacking = "; ".join(shown) + more
            yield f"Not valued, as {TABLE} has no {lacking}: {_records(len(unknown))}."
        if len(lost := lost.filter(lost["multiplier"].is_valid())):
            advice = "; extend_last_year: true holds the last year's rates"
            yield (
                f"Not valued, as the table lacks an age or a year that the member or the spouse "
                f"needs{advice * (not self._assumptions.settings.extend_last_year)}: "
                f"{_records(len(lost))}, such as {quoted(lost['id'][0].as_py())}, aged "
                f"{lost['age'][0].as_py():.0f}."
            )

    def summary(self, values: pa.Table) -> list[str]:
        assumptions, total = self._assumptions, pc.sum(values["reserve"]).as_py()
        names = dict.fromkeys(["interest", "payments_a_year", *assumptions.what_if])
        terms = (assumptions.in_brief(name)[:60] for name in names if name != "valuation_date")
        lines = [
            f"Records   {self._count:,} in force on {assumptions.day}, of {self._lives:,.0f} "
            f"lives, with amounts of {self._amount:,.0f}",
            f"Basis     {assumptions.title}; {'; '.join(terms)}",
            f"Reserve   {'unknown' if total is None else f'{total:,.0f}'}",
        ]
        if lost := values["reserve"].null_count:
            lines[-1] += f", without {_records(lost)} that cannot be valued"
        if (tables := len(values) // self._count) > 1:
            lines[-1] += f", over the table's {tables} other keys: each record has a row for each"
        if self._is_own and total and self._valuation.is_readable:
            lines += self._against_published(total, tables)
        return lines

    def _against_published(self, total: float, tables: int) -> list[str]:
        day, amount, reserve = self._one(
            "select max(valuation_date), sum(amount), sum(reserve_of_valued) "
            f"from ({self._valuation.query(RESERVES)})"
        )
        if not reserve:
            return []
        beside = f"the values differ by {round(total / reserve - 1, 5) + 0:+.3%}"
        line = f"Published {reserve:,.0f} in {self._valuation.name}; {beside}"
        if (
            day == self._assumptions.day
            and abs(tables * self._amount - amount) > 1e-9 * amount + 0.01
        ):
            changed = f"its amounts were {amount / tables:,.0f}, so the records have changed since"
            return [line, f"Check     {changed}"]
        return [line]


def _records(count: int) -> str:
    return f"{count:,} record{'s' * (count != 1)}"
