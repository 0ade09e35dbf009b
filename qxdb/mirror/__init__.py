"""Keep a copy of the warehouse in PostgreSQL. The driver is imported only when it is needed."""

from pathlib import Path

from qxdb.messages import Say
from qxdb.study.mirror_address import Address, require_driver
from qxdb.warehouse import locate


def send(study: Path, address: Address, say: Say) -> None:
    warehouse = locate(study)
    require_driver("Publishing to")
    from qxdb.mirror.transfer import transfer

    transfer(warehouse, address, say)
