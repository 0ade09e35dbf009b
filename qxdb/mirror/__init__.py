"""Keep a copy of the warehouse in PostgreSQL. The driver is imported only when it is needed."""

from pathlib import Path

from qxdb.errors import QxdbError
from qxdb.messages import Say
from qxdb.study.mirror_address import Address
from qxdb.warehouse import locate


def send(study: Path, address: Address, say: Say) -> None:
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
