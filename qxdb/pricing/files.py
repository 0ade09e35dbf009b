"""The policy files to value, and the settings that each is read with."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from qxdb.errors import QxdbError
from qxdb.ingest.errors import Question, exactly, quoted
from qxdb.ingest.files.sheet import Row, Sheet
from qxdb.ingest.options import Options, Source
from qxdb.ingest.policies import columns
from qxdb.ingest.policies.columns import ListOptions
from qxdb.ingest.policies.people import id_columns
from qxdb.ingest.policies.reader import with_headers
from qxdb.messages import Say
from qxdb.paths import SETTINGS
from qxdb.pricing.assumptions import Assumptions
from qxdb.study import benefits, synthetic
from qxdb.study.folder import Study, distinct, locate
from qxdb.study.settings import File, Settings
from qxdb.study.settings_file import checked
from qxdb.study.sources import databases, frames, given_data

_SHARED = {
    "read_on", "columns", "sex_codes", "status_codes", "segments", "segment_codes", "factors",
    "amount", "benefit_codes", "units", "issue_ages", "whole_ages",
}  # fmt: skip
"""The study's settings that can fit another file. The rest are about its own files' form."""
_OF_EXITS = "exit_date", "death_date", "status"


def reading_settings(folder: Path, assumptions: Assumptions, is_latest: bool) -> Settings:
    """Those that the version records. The latest follows `study.yml` while that suits its table,
    as a file can be renamed or saved in another form with no new version."""
    published = assumptions.published
    with suppress(QxdbError):  # A warehouse can be far from its study.
        current = Study(folder).settings
        shapes = [
            (s.segments.keys(), s.factor_keys, bool(s.policies)) for s in (current, published)
        ]
        if is_latest and shapes[0] == shapes[1]:
            return current
    return published


def own_sources(folder: Path, settings: Settings, copies: Path, say: Say) -> list[Source]:
    if not settings.policies or settings.by_age_alone:
        raise QxdbError("The study has no records with dates; give some with --policies.")
    databases.copy(settings.policies, folder, copies, say)
    sources = [
        replace(source, path=copies / synthetic.FILE) if source.name == synthetic.NAME else source
        for entry in settings.policies
        for source in locate(entry, folder, settings.options_for(entry), copies)
    ]
    synthetic.provide(sources := distinct(sources))
    if lost := [source for source in sources if not source.path.exists()]:
        raise QxdbError(
            f"The study's records were in {lost[0].path}, which is not there; restore it, or give "
            "the records with --policies."
        )
    return sources


def other_sources(
    data: object, given: Mapping[str, Any], study: Settings, copies: Path, say: Say
) -> list[Source]:
    """`given` are settings for these files, which come before the study's."""
    listed, unsaved = given_data.entries({"policies": data}, given)
    entries = [checked(File, entry, "--policies") for entry in listed["policies"]]
    named = {name: value for name, value in given.items() if name in Options.model_fields}
    for_all = checked(Options, named, "--set").model_dump(exclude_unset=True)
    stated = Settings.model_construct(**for_all)  # They are not a whole study's.
    databases.copy(entries, Path(), copies, say)
    frames.save(unsaved, copies)
    sources = []
    for entry in entries:
        options = stated.options_for(entry)
        if entry.file in unsaved:
            sources.append(Source(Path(entry.file).stem, copies / entry.file, options))
        else:
            sources += locate(entry, Path(), options, copies)
    usual = study.options_for(study.policies[-1]) if study.policies else study
    sources = [replace(s, options=_fitted(s, usual)) for s in distinct(sources)]
    return benefits.with_columns(_with_shared_factors(sources))


def _fitted(source: Source, usual: Options) -> ListOptions:
    """The file's own settings, and those of the study that fit its columns."""
    own = source.options.model_dump(exclude_unset=True)
    for name, keys in (("segments", usual.segments), ("factors", usual.factor_columns)):
        if unknown := own.get(name, {}).keys() - keys.keys():
            raise QxdbError(
                f"--set: the table does not go by {min(unknown)}; that needs a build, with {name} "
                f"in {SETTINGS}."
            )
    shared = usual.model_dump(include=_SHARED) | {"factors": usual.factor_columns}
    shared["read_months"] = True

    def merged() -> ListOptions:
        maps = {n: shared[n] | v for n, v in own.items() if isinstance(shared.get(n), dict)}
        return ListOptions.model_validate(shared | own | maps)

    # The header may be under the study's names, or under the usual ones.
    finding = merged().model_copy(update={"snapshots": True})
    sheet, header, fitting = next(with_headers([replace(source, options=finding)]))
    shared["columns"] = dict(_fitting_columns(sheet, header, usual, fitting))
    shared["units"] = {
        role: unit for role, unit in usual.units.items() if role in shared["columns"]
    }
    shared["amount"] = own.get("amount") or _amount(sheet, header, usual)
    for name in ("segments", "factors"):
        shared[name] = {
            key: key if columns.is_in(key, header) and not columns.is_in(column, header) else column
            for key, column in shared[name].items()
        }
    shared["factors"] = {k: c for k, c in shared["factors"].items() if columns.is_in(c, header)}
    for key, column in merged().segments.items():
        if not columns.is_in(column, header):
            raise Question(
                f"{sheet.name}: the table goes by {key}, but the file has no column "
                f"{quoted(column)}; add one, or name it",
                f"segments: {{{key}: NAME}}",
            )
    if "exit_date" not in columns.find_columns(sheet, header, merged()):
        # In a study, "alive" is also the meaning of a lapse, which its date then ends.
        shared["status_codes"] = {c: m for c, m in usual.status_codes.items() if m != "alive"}
    return merged()


def _fitting_columns(
    sheet: Sheet, header: Row, usual: Options, fitting: Options
) -> Iterator[tuple[str, object]]:
    """The study's names that the file has; and its refusals, but for those that say a lack."""
    for role, name in usual.columns.items():
        is_lack = role in _OF_EXITS or (role == "id" and columns.id_candidates(header))
        is_there = role in fitting.columns and role != "snapshot_date"
        if is_there and (name or not is_lack):
            yield role, name
    if not fitting.columns.keys() >= {"id", "person_id"}:
        yield from id_columns([(sheet, header, ListOptions())]).items()


def _amount(sheet: Sheet, header: Row, usual: Options) -> str | None:
    if columns.is_in(usual.amount, header):
        return usual.amount
    names = columns.amount_candidates(header, dated=True)
    if len(names) > 1 or (usual.amount and not names):
        raise Question(
            f"{sheet.name}: it is not clear which column has the amounts",
            *(f"amount: {name}" for name in [*map(exactly, names)] or ["NAME"]),
        )
    return names[0] if names else None


def _with_shared_factors(sources: Sequence[Source]) -> list[Source]:
    """All the records must have the same columns."""
    for source in sources:
        if lacking := {k for s in sources for k in s.options.factors} - {*source.options.factors}:
            raise QxdbError(
                f"{source.name} has no column for {min(lacking)}, which another file has; add "
                "one, or value the files one at a time."
            )
    return list(sources)
