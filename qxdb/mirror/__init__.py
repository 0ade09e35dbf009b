"""`qxdb publish`: keep a copy of the warehouse in PostgreSQL. The driver is imported only then."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from qxdb.errors import QxdbError
from qxdb.mirror.address import Address

if TYPE_CHECKING:
    from qxdb.study import Study

Say = Callable[[str], None]


def after_build(study: Study, say: Say) -> None:
    """Bring the mirror that study.yml names up to date, if it names one."""
    if url := study.settings.publish_to:
        try:
            send(study.folder, Address(url, study.settings.publish_schema), say)
        except QxdbError as error:
            raise QxdbError(
                f"The warehouse is published, but not mirrored; `qxdb publish` tries again. {error}"
            ) from None


def send(study: Path, address: Address, say: Say) -> None:
    from qxdb.warehouse import locate

    warehouse = locate(study)
    try:
        import psycopg  # noqa: F401
    except ImportError:
        raise QxdbError(
            "Publishing to PostgreSQL needs its driver. In qxdb's checkout, run: "
            'python -m pip install ".[postgres]"'
        ) from None
    from qxdb.mirror.transfer import transfer

    transfer(warehouse, address, say)
