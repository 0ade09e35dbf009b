"""`qxdb report`: one HTML file, from the warehouse alone, that needs nothing else to be read."""

from pathlib import Path

from qxdb.errors import QxdbError
from qxdb.file_writing import replacing
from qxdb.messages import Say
from qxdb.paths import REPORT
from qxdb.privacy import screen_for
from qxdb.report.edition import Edition
from qxdb.report.page import render
from qxdb.warehouse import opened


def write(study: Path, output: Path | None, version: str | None, say: Say) -> None:
    folder = study if study.is_dir() else study.parent
    output = output or folder / REPORT
    if output.suffix.lower() not in (".html", ".htm"):
        raise QxdbError(f"{output}: the report is an .html file.")
    with opened(study) as connection:
        edition = Edition(connection, version, screen_for(connection, study))
        page = render(edition, folder.resolve().name, say)
    with replacing(output) as draft:
        draft.write_bytes(page)
    say(f"The report is in {output}")
