"""One policy's working: its chances, payments and their value, year by year."""

from typing import Any

import numpy as np
import pyarrow as pa

from qxdb.errors import QxdbError
from qxdb.ingest.errors import quoted
from qxdb.messages import Say
from qxdb.pricing.assumptions import Assumptions
from qxdb.pricing.covers import COVERS, Covers
from qxdb.pricing.values import by_key, other_keys, valued, with_keys
from qxdb.sql_text import identifier, text
from qxdb.udfs.tables import Floats
from qxdb.udfs.valuation.exact_lives import Outlook
from qxdb.udfs.valuation.policies import PARTS, Policies, Projection

NEXT_TO_NOTHING = 1e-6
"""Of the amount. A working ends with the last year that pays more."""


def working(assumptions: Assumptions, covers: Covers, id: str, say: Say) -> pa.Table:
    """A row for each year ahead, of each record in force that has this id or is this person's."""
    is_wanted = " or ".join(f"{identifier(name)} = {text(id.strip())}" for name in covers.ids)
    records = assumptions.valuation.connection.table(COVERS).filter(is_wanted).to_arrow_table()
    if not len(records):
        raise QxdbError(f"No record with the id {quoted(id)} is in force on {assumptions.day}.")
    keys, parts = other_keys(assumptions, covers), []
    for number in range(len(records)):
        for key in keys:
            record = records.slice(number, 1)
            [row] = valued(assumptions, covers, record, key).to_pylist()
            if row["reserve"] is None:
                raise QxdbError(
                    f"{quoted(row['id'])}, aged {row['age']:.1f}, cannot be valued: "
                    f"{assumptions.title} lacks a rate that it needs."
                )
            [(_, policy, outlook)] = by_key(assumptions, covers, record, key)
            years = _years(policy, outlook)
            say(_in_words(row, policy, outlook, float(years["present_value"].sum())))
            count = len(years["age"])
            named = {"id": [row["id"]] * count, "record": np.full(count, number + 1)}
            parts.append(with_keys(pa.table(named | years), key, keys))
    return pa.concat_tables(parts)


def _years(policy: Policies, outlook: Outlook) -> dict[str, Any]:
    projection = Projection(policy, outlook)
    [year_ahead], frequency = projection.year_ahead(), outlook.basis.terms.frequency
    payments = projection.payments[:, 0] * policy.amount

    def by_year(values: Floats) -> Floats:
        return np.bincount(year_ahead, values)[: projection.years].astype(float)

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
    why = f", or {moved:+.3%}, as a build interpolates between whole ages"
    return (
        f"{row['id']}: {row['sex']}, aged {row['age']:.2f}, with a multiplier of "
        f"{row['multiplier']:.3f}; {'; '.join(terms)}.\n  The years add up to {total:,.2f}. Its "
        f"reserve is {row['reserve']:,.2f}{why if round(moved, 5) else ''}."
    )
