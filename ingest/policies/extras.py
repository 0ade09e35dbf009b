"""The optional columns of a policy file, and which of them a study's records carry."""

from collections.abc import Sequence

import pyarrow as pa

from ..options import AGE_COLUMNS, Source
from .benefits import BENEFITS
from .causes import CAUSE
from .columns import may_be_recognised
from .extra import Extra
from .issue import BIRTH_ASSUMED, ISSUE_AGE, ISSUE_DATE
from .notification import NOTIFIED_DATE
from .people import POLICY_ID

EXTRAS: tuple[Extra, ...] = (ISSUE_DATE, ISSUE_AGE, NOTIFIED_DATE, *BENEFITS)


def named_fields(sources: Sequence[Source]) -> list[pa.Field]:
    """Those that the setting `columns` names for any of the files."""
    named = {role for source in sources for role, name in source.options.columns.items() if name}
    fields = [extra.field for extra in EXTRAS if extra.role in named]
    return fields + [POLICY_ID] * ("person_id" in named)


def study_fields(sources: Sequence[Source]) -> list[pa.Field]:
    """Those that are named or may yet be recognised, and each exit's cause."""
    named = named_fields(sources)
    fields = [
        extra.field
        for extra in EXTRAS
        if extra.field in named or any(may_be_recognised(extra.role, s.options) for s in sources)
    ]
    fields += [POLICY_ID] * (POLICY_ID in named)
    has_ages = any(s.options.columns.get(role) for s in sources for role in AGE_COLUMNS)
    return [*fields, *[BIRTH_ASSUMED] * (ISSUE_AGE.field in fields or has_ages), CAUSE]
