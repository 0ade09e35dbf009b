"""A person's id beside a policy's, so that a life counts once and its pensions add up."""

from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from ..files.sheet import Row, Sheet
from ..options import Options, PolicyColumn
from .column_names import whose_id
from .columns import id_candidates
from .extracts import is_named_for_exits
from .hints import first_values

POLICY_ID = pa.field("__policy_id", pa.string())
"""A record's `id` is then the person's."""
OWN_LIFE = "policy "
"""Before the id of a policy that names no person, so that it is not taken for a person's."""
MOST_POLICIES = 4
"""For each person, on average. A client with more is an employer, and no life."""


def life_ids(people: pa.Array, policies: pa.Array) -> pa.Array:
    is_blank = pc.equal(people, "")
    if not pc.any(is_blank).as_py():
        return people
    return pc.if_else(is_blank, pc.binary_join_element_wise(OWN_LIFE, policies, ""), people)


def id_columns(sheets: Iterable[tuple[Sheet, Row, Options]]) -> dict[PolicyColumn, list[str]]:
    """The setting `columns`, if a file has a policy's id and a person's, and their names say which.

    It is for all the files together, since another may have only one of the two. The names are in
    lists, as a file may lack what a list names.
    """
    named: dict[PolicyColumn, list[str]] = {"id": [], "person_id": []}
    alone: set[PolicyColumn] = set()
    has_both = lists_both = False
    for sheet, header, options in sheets:
        places = id_candidates(header)
        found = {role: at for at in places if (role := whose_id(header.cells[at]))}
        if len(places) > 1 and (len(found) < len(places) or not _are_people(sheet, header, found)):
            return {}
        for role, at in found.items():
            named[role].append(header.cells[at].strip())
        has_both |= len(found) == 2
        if not options.has_snapshots or not is_named_for_exits(sheet):
            lists_both |= len(found) == 2
            alone.update(found)
    named = {role: list(dict.fromkeys(names)) for role, names in named.items()}
    if lists_both or not has_both:
        return named if has_both else {}
    # Only the exits have both, so they are matched by the one that the snapshots have.
    return {"id": named[alone.pop()]} if len(alone) == 1 else {}


def _are_people(sheet: Sheet, header: Row, found: dict[PolicyColumn, int]) -> bool:
    policies, people = (len({*first_values(sheet, header, at)}) for _, at in sorted(found.items()))
    return policies <= MOST_POLICIES * people or not people
