"""From the covers to a row of values for each, or to one policy's working."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np
import pyarrow as pa

from qxdb.errors import QxdbError
from qxdb.ingest.errors import quoted
from qxdb.messages import Say
from qxdb.movement.tables import TABLE, Key
from qxdb.pricing.assumptions import Assumptions
from qxdb.pricing.covers import COVERS, Covers
from qxdb.sql_text import identifier, leading, text
from qxdb.udfs.tables import Floats, Ints
from qxdb.udfs.valuation.exact_lives import Outlook
from qxdb.udfs.valuation.life_annuities import rows_by_group
from qxdb.udfs.valuation.policies import PARTS, Policies, Projection
from qxdb.udfs.valuation.policy_values import value_each

RECORDS_AT_ONCE = 1_000_000
NEXT_TO_NOTHING = 1e-9
"""Of the amount. A working ends with the last year that pays more."""


def each_value(assumptions: Assumptions, covers: Covers) -> pa.Table:
    """In the order of the records."""
    keys = other_keys(assumptions, covers)
    shown = [name for name in keys[0] if len({key[name] for key in keys}) > 1]
    batches = assumptions.valuation.connection.cursor().table(COVERS)
    parts = [
        _with_keys(_valued(assumptions, covers, pa.table(batch), key), key, shown)
        for batch in batches.to_arrow_reader(RECORDS_AT_ONCE)
        for key in keys
    ]
    return pa.concat_tables(parts)


def other_keys(assumptions: Assumptions, covers: Covers) -> list[Key]:
    """The values of the table's keys that the records do not have, such as `basis`."""
    names = [name for name in assumptions.table_keys if name not in covers.keys]
    rows = f"select distinct {leading(names)} 0 from ({assumptions.valuation.query(TABLE)})"
    found = assumptions.valuation.connection.sql(f"{rows} order by all").fetchall()
    return [dict(zip(names, row, strict=False)) for row in found]


def _with_keys(rows: pa.Table, key: Key, names: list[str]) -> pa.Table:
    for name in names:
        values = pa.repeat(pa.scalar(key[name]).cast(pa.string()), len(rows))
        rows = rows.add_column(rows.column_names.index("age"), name, values)
    return rows


def _by_key(
    assumptions: Assumptions, covers: Covers, rows: pa.Table, others: Key
) -> Iterator[tuple[Ints, Policies, Outlook]]:
    """Each key that the table has."""
    policies = _policies(rows)
    codes = [rows[name].combine_chunks().dictionary_encode().indices for name in covers.keys]
    for places in rows_by_group(*(code.to_numpy() for code in codes)):
        key = {name: rows[name][int(places[0])].as_py() for name in covers.keys} | others
        own = policies[places]
        if outlook := assumptions.outlook(key, own):
            yield places, own, outlook


def _policies(rows: pa.Table) -> Policies:
    def numbers(name: str) -> Any:
        if name in ("age", "year"):
            return rows[name].to_numpy().astype(np.int64)
        column = name if name == "amount" else f"__{name}"
        if column not in rows.column_names:  # It is for a group of lives.
            return np.zeros(len(rows), dtype=np.int8)
        return rows[column].cast(pa.float64()).to_numpy()

    return Policies(**{field.name: numbers(field.name) for field in fields(Policies)})


def _valued(assumptions: Assumptions, covers: Covers, rows: pa.Table, others: Key) -> pa.Table:
    parts = np.full((len(PARTS), len(rows)), np.nan)
    expectancy, multiplier = np.full((2, len(rows)), np.nan)
    for places, policies, outlook in _by_key(assumptions, covers, rows, others):
        found = value_each(policies, outlook)
        parts[:, places], expectancy[places] = found.parts * policies.amount, found.expectancy
        fading = outlook.basis.selection.fading_ahead(policies.age, 1)[:, 0]
        multiplier[places] = np.exp(policies.score * fading)
    figures = {
        "age": rows["age"].to_numpy() + rows["__past_birthday"].to_numpy(),
        "amount": rows["amount"].to_numpy(),
        "multiplier": multiplier,
        "life_expectancy": expectancy,
        **{f"reserve_{name}": part for name, part in zip(PARTS, parts, strict=True)},
        "reserve": parts.sum(axis=0),
    }
    named = {name: rows[name] for name in covers.ids}
    for name in covers.keys:
        named[f"segment_{name}" if name in figures or name in named else name] = rows[name]
    return pa.table(named | {name: _nullable(values) for name, values in figures.items()})


def _nullable(values: Floats) -> pa.Array:
    return pa.array(values + 0.0, from_pandas=True)


def working(assumptions: Assumptions, covers: Covers, id: str, say: Say) -> pa.Table:
    """A row for each year ahead, of each record in force that has this id or is this person's."""
    is_wanted = " or ".join(f"{identifier(name)} = {text(id.strip())}" for name in covers.ids)
    records = assumptions.valuation.connection.table(COVERS).filter(is_wanted).to_arrow_table()
    if not len(records):
        raise QxdbError(f"No record with the id {quoted(id)} is in force on {assumptions.day}.")
    keys, parts = other_keys(assumptions, covers), []
    shown = [name for name in keys[0] if len({key[name] for key in keys}) > 1]
    for number in range(len(records)):
        for key in keys:
            record = records.slice(number, 1)
            [row] = _valued(assumptions, covers, record, key).to_pylist()
            if row["reserve"] is None:
                raise QxdbError(
                    f"{quoted(row['id'])}, aged {row['age']:.1f}, cannot be valued: "
                    f"{assumptions.title} lacks a rate that it needs."
                )
            [(_, policy, outlook)] = _by_key(assumptions, covers, record, key)
            years = _years(policy, outlook)
            say(_in_words(row, policy, outlook, years["present_value"].sum()))
            count = len(years["age"])
            named = {"id": [row["id"]] * count, "record": np.full(count, number + 1)}
            parts.append(_with_keys(pa.table(named | years), key, shown))
    return pa.concat_tables(parts)


def _years(policy: Policies, outlook: Outlook) -> dict[str, Any]:
    projection = Projection(policy, outlook)
    [year_ahead], frequency = projection.year_ahead(), outlook.basis.terms.frequency
    payments = projection.payments[:, 0] * policy.amount

    def by_year(values: Floats) -> Floats:
        return np.bincount(year_ahead, values, projection.years)[: projection.years]

    total = by_year(payments.sum(axis=0))
    years = np.arange(np.flatnonzero(total > NEXT_TO_NOTHING * policy.amount).max(initial=0) + 1)
    starts, alive = years * frequency, projection.member_alive[0]
    discount = outlook.discount(projection.years)
    dying = alive[starts] - alive[starts + frequency]
    q = np.divide(dying, alive[starts], out=np.ones(len(years)), where=alive[starts] > 0)
    spouse_alive = projection.spouse_alive[0, starts]
    return {
        "years_ahead": years,
        "age": policy.age + policy.past_birthday + years,
        "q": q,
        "member_alive": alive[starts],
        "spouse_alive": pa.array(spouse_alive, mask=np.full(len(years), not spouse_alive.any())),
        "amount": policy.amount * projection.index[0, starts],
        **{name: by_year(part)[years] for name, part in zip(PARTS, payments, strict=True)},
        "discount": discount[starts],
        "present_value": by_year(payments.sum(axis=0) * discount)[years],
    }


def _in_words(row: dict[str, Any], policy: Policies, outlook: Outlook, total: float) -> str:
    """The terms that the working has applied, and how it comes to the reserve."""
    times = {"starts": policy.start, "is certain": policy.guarantee_end, "ends": policy.end}
    terms = ["paid on death" if policy.on_death[0] else "a yearly annuity"]
    terms += [
        f"{what} {'for' if what == 'is certain' else 'in'} {years[0]:.2f} years"
        for what, years in times.items()
        if 0 < years[0] < np.inf
    ]
    terms += ["past its term"] * bool(policy.end[0] == 0)
    if policy.reversion[0]:
        spouse = "a spouse" if np.isfinite(policy.age_gap[0]) else "an assumed spouse"
        share, age = policy.reverting(outlook)[0], policy.spouses(outlook).age[0]
        terms.append(f"{100 * share:.4g}% reverts to {spouse} aged {age:.2f}")
    if policy.issue_age[0] >= 0:
        terms.append(f"select, {policy.duration[0]:.2f} years from issue")
    moved = row["reserve"] / total - 1 if total else 0
    return (
        f"{row['id']}: {row['sex']}, aged {row['age']:.2f}, with a multiplier of "
        f"{row['multiplier']:.3f}; {'; '.join(terms)}.\n  The years add up to {total:,.2f}. Its "
        f"reserve is {row['reserve']:,.2f}"
        + f", or {moved:+.3%}, as a build interpolates between whole ages" * (abs(moved) > 5e-6)
        + "."
    )
