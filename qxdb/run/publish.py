"""`qxdb publish`: finish a publication that a reader held up, and update the mirror."""

from pathlib import Path

from qxdb import mirror
from qxdb.errors import QxdbError
from qxdb.messages import Say
from qxdb.paths import SETTINGS
from qxdb.study.folder import Study
from qxdb.study.mirror_address import Address
from qxdb.study.settings import Settings
from qxdb.study.settings_file import checked
from qxdb.warehouse import locate
from qxdb.warehouse.publishing import finish


def publish(study: Path, url: str | None, schema: str | None, say: Say) -> None:
    """The URL and the schema, where given, take the place of those in `study.yml`."""
    folder = study.parent if study.is_file() else study
    given = {"publish_to": url, "publish_schema": schema}
    given = {name: value for name, value in given.items() if value is not None}
    checked(Settings, given, "qxdb publish")
    finished = finish(folder, say)
    locate(study)
    own = Study(folder).settings if (folder / SETTINGS).is_file() else Settings()
    settings = own.model_copy(update=given)
    if settings.publish_to:
        mirror.send(study, Address(settings.publish_to, settings.publish_schema), say)
    elif not finished:
        say(
            "There is nothing to publish: no finished build is waiting, and neither --to nor "
            f"publish_to in {SETTINGS} names a PostgreSQL database."
        )


def mirror_after_build(study: Study, say: Say) -> None:
    """Bring the mirror that study.yml names up to date, if it names one."""
    if url := study.settings.publish_to:
        try:
            mirror.send(study.folder, Address(url, study.settings.publish_schema), say)
        except QxdbError as error:
            raise QxdbError(
                f"The warehouse is published, but not mirrored; `qxdb publish` tries again. {error}"
            ) from None
