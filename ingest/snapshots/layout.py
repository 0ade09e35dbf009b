"""The columns of the rows as they are read, and those that records from snapshots gain."""

import pyarrow as pa

ROWS = pa.schema(
    {
        "policy_id": pa.string(),
        "person_id": pa.string(),
        # The snapshot's date. A row of a file of exits has none.
        "day": pa.date32(),
        "sex": pa.string(),
        "birth_date": pa.date32(),
        "entry_date": pa.date32(),
        "issue_date": pa.date32(),
        "amount": pa.float64(),
        # Whether the row tells of an exit. Its date may be unknown, or after the snapshot.
        "ends": pa.bool_(),
        "exit_date": pa.date32(),
        "is_death": pa.bool_(),
        # A death, unless the study's `decrement` is another cause.
        "died": pa.bool_(),
        "cause": pa.string(),
        "notified_date": pa.date32(),
        # Without it, a row gives only its ids, its day and its exit.
        "is_whole": pa.bool_(),
        "file": pa.int32(),
    }
)

GAINED = (
    pa.field("__amount_date", pa.date32()),
    pa.field("__in_force_from", pa.date32()),
    pa.field("__in_force_until", pa.date32()),
    pa.field("__is_first", pa.bool_()),
    pa.field("__shares_id", pa.bool_()),
)
"""`models/staging/policies/policies.yml` says what each is."""

_OWN = {
    "id", "sex", "birth_date", "entry_date", "exit_date", "died", "amount", "__issue_date",
    "__cause", "__notified_date", "__policy_id", *(field.name for field in GAINED),
}  # fmt: skip


def terms(records: pa.Schema) -> dict[str, str]:
    """The records' other columns, such as segments, by the names under which they are carried.

    So no name that a user chose is ever part of a query.
    """
    others = [name for name in records.names if name not in _OWN]
    return {f"term_{number}": name for number, name in enumerate(others)}


def row_schema(records: pa.Schema) -> pa.Schema:
    carried = [(term, records.field(name).type) for term, name in terms(records).items()]
    return pa.schema([*ROWS, *carried])
