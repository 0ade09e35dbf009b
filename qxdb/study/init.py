"""`qxdb init`: write a study's folder."""

import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, get_args

import pyarrow as pa

from qxdb.errors import QxdbError
from qxdb.ingest.errors import IngestError, Question, quoted
from qxdb.ingest.options import FIRST_READING, TABLE_READING, PolicyColumn, Source
from qxdb.ingest.policies.extras import EXTRAS
from qxdb.ingest.policies.reader import (
    PolicyFile,
    amount_column,
    have_ages_alone,
    issue_column,
)
from qxdb.ingest.snapshots import lookalikes, survey
from qxdb.ingest.snapshots.convert import TwoVersions
from qxdb.ingest.snapshots.reader import book_of, read_records
from qxdb.ingest.tables.by_numbers import checksum
from qxdb.ingest.tables.reader import SELECT_NOT_READ
from qxdb.ingest.tables.series import Notes
from qxdb.messages import Progress, Say, pasteable
from qxdb.paths import COPIES, FRAMES, OWN_MODELS, PROJECT, SETTINGS, WORK
from qxdb.study import (
    benefits,
    file_notes,
    last_day,
    late_deaths,
    managed_models,
    methods,
    rating,
    snapshots,
    synthetic,
)
from qxdb.study.folder import Study
from qxdb.study.scale import read_scale
from qxdb.study.settings import Settings
from qxdb.study.settings_file import (
    as_yaml,
    checked,
    layouts_as_yaml,
    methods_as_yaml,
    readings_as_yaml,
)
from qxdb.study.sources import frames, given_data
from qxdb.study.starter_models import choose

TEMPLATES = Path(__file__).parent / "templates"


def create(folder: Path, names: Mapping[str, object], given: dict[str, Any], say: Say) -> None:
    """If a file raises a question, `study.yml` is left for the answer, and `build` finishes."""
    files, unsaved = given_data.for_study(names, given, folder)
    if not any(files.get(k) or given.get(k) for k in ("policies", "experience", "reference")):
        raise QxdbError("Give --policies or --experience, --reference, or both.")
    for name in (SETTINGS, PROJECT, "profiles.yml", OWN_MODELS):
        unfinished = name == SETTINGS and not (folder / PROJECT).exists()
        if (folder / name).exists() and not (unfinished and _as_written(folder)):
            raise QxdbError(
                f"{folder} already has {name}; choose another folder, or `qxdb build` it."
            )
    if taken := [name for name in unsaved if (folder / name).exists()]:
        raise QxdbError(f"{folder} already has {taken[0]}; choose another folder.")
    given = given_data.other_settings(given)
    for name in given.keys() & {"interest", "prudence"}:
        given[name] = given_data.with_paths_from_study(given[name], folder)
    stated = files | given | {k: v for k, v in files.items() if v}
    # The weights wait for the column of amounts, which only the files can name.
    waits = (
        stated.get("weights") == "amounts" and stated.get("policies") and not given.get("amount")
    )
    settings = checked(Settings, stated | ({"weights": "lives"} if waits else {}), "qxdb init")
    places = [*reversed(folder.parents), folder, folder / WORK, folder / FRAMES]
    new = [path for path in (*places, *(folder / name for name in unsaved)) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        frames.save_in_study(unsaved, folder, say)
        _write(folder / SETTINGS, as_yaml(settings))
        if waits:
            stated |= _amount_for_weights(Study(folder))
            _write(folder / SETTINGS, as_yaml(checked(Settings, stated, "qxdb init")))
        finish(folder, say)
    except Question as question:
        if unsaved:
            _undo(folder, new)
            raise QxdbError(f"{question}\n{frames.HOW_TO_ANSWER}") from None
        shutil.rmtree(folder / (WORK if folder / WORK in new else COPIES), ignore_errors=True)
        raise QxdbError(f"{question}\nThen run: {pasteable('build', folder)}") from None
    except BaseException:
        _undo(folder, new)
        raise


def _amount_for_weights(study: Study) -> dict[str, str]:
    """The setting `amount`, unless the files name their own or have no such column."""
    if any(entry.amount for entry in study.settings.policies):
        return {}
    study.copy_databases(lambda _: None)
    synthetic.provide(study.sources(study.settings.policies))
    try:
        study = _surveyed(study)
        amount = amount_column(study.sources(study.settings.policies))
    except (
        Question
    ) as question:  # No study.yml can be left for the answer, as it lacks the weights.
        raise QxdbError(str(question)) from None
    return {"amount": amount} if amount else {}


def _surveyed(study: Study) -> Study:
    """With what the policy files say of themselves: that they are snapshots, or name people."""
    settings = study.settings
    sources = study.sources(settings.policies)
    found = survey.first_reading(sources, not settings.later_files_replace) if sources else {}
    return _record(study, **found) if found else study


def _undo(folder: Path, new: Sequence[Path]) -> None:
    """Remove what `create` made. Another program may by now have a use for a new parent."""
    for path in (folder / COPIES, folder / SETTINGS, *reversed(new)):
        with suppress(OSError):
            if path in folder.parents:
                path.rmdir()
            elif path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink()


def _as_written(folder: Path) -> bool:
    """Whether nobody has edited `study.yml`, so that writing it again loses nothing."""
    return as_yaml(Study(folder).settings).encode() == (folder / SETTINGS).read_bytes()


def _record(study: Study, **new: Any) -> Study:
    """Add to `study.yml`, and return the study as it then is. An edited file is only added to."""
    if _as_written(study.folder):
        if "columns" in new:
            new["columns"] = study.settings.columns | new["columns"]
        _write(study.folder / SETTINGS, as_yaml(study.settings.model_copy(update=new)))
    else:
        _append(study.folder, readings_as_yaml(new))
    return Study(study.folder)


def _append(folder: Path, lines: str) -> None:
    if lines:
        _write(folder / SETTINGS, f"{Study(folder).text.rstrip()}\n\n{lines}")


def finish(folder: Path, say: Say) -> None:
    """Read the files that `study.yml` names, and write the dbt project that suits them."""
    # What a new study reads its files by. One that lacks these is read as its release read it.
    study = Study(folder)
    new: dict[str, Any] = {"read_on": date.today()}
    new |= {"convert_ages": True} if study.settings.reference else {}
    new |= FIRST_READING if study.settings.policies else {}
    new |= TABLE_READING if study.settings.entries != study.settings.policies else {}
    stated = study.settings.model_dump(exclude_unset=True, exclude_none=True)
    study = _record(study, **{name: value for name, value in new.items() if name not in stated})
    methods.rules(study.settings)
    study.copy_databases(say)
    synthetic.provide(study.sources(study.settings.policies))
    study = _surveyed(study)
    policies = study.sources(study.settings.policies)
    if "by_age_alone" not in stated and have_ages_alone(policies):
        study = _record(study, by_age_alone=True)
    # Beside a named entry date it is read only if named too, as older studies went without.
    if "entry_date" in study.settings.columns and (issued := issue_column(policies)):
        study = _record(study, columns={"issue_date": issued})
    # The ids and a snapshot's date are answers to questions, and no choice of the other columns.
    names_columns = bool(study.settings.columns.keys() - {"id", "person_id", "snapshot_date"})
    files, amount = _read(study, names_columns, say)
    for note in file_notes.policy_files(files):
        say(note)
    lookalikes.ask_if_alike(files, study.settings.later_files_replace)
    reference = leaders = None
    layouts: dict[str, Any] = {}
    if study.settings.reference:
        study, reference, notes = _read_reference(study, say)
        layouts |= notes.layouts
    settings = study.settings
    if settings.leaders:
        leaders = study.leaders(notes := Notes())
        say(file_notes.table("Leaders", leaders, notes))
        layouts |= notes.layouts
    if settings.compare_with:
        names = study.comparisons(notes := Notes())["name"].unique().to_pylist()
        say("\n  ".join([f"To compare with: {'; '.join(names)}", *notes.lines]))
        layouts |= notes.layouts
    start, end = study.dates(files)
    if files and not (settings.end or book_of(files)):
        end = last_day.proposed(files, start, end)
    sexes = {sex for file in files for sex in file.sex_codes.values()} & {"F", "M"}
    if settings.experience:
        cells, start, end = study.cells(reference, notes := Notes())
        say(file_notes.table("Experience", cells, notes))
        layouts |= notes.layouts
        sexes = set(cells["sex"].to_pylist())
        _require_comparable(cells, reference)
    if settings.scale and reference is not None:
        scale = read_scale(study, reference, start, notes := Notes())
        say(file_notes.table("Scale", scale, notes))
    choices = choose(sexes, reference, leaders, start, settings)

    if settings.by_age_alone:
        say(file_notes.by_age_alone(start, end))
    elif files:
        say(file_notes.dates(start, end, files, proposed=not (settings.start and settings.end)))
    found = {"start": start, "end": end, **(_recognised(files) if files else {})}
    found |= {"amount": amount} if amount else {}
    factors, of_factors = rating.proposed(files, settings)
    if factors:
        choices.settings["factors"] = {name: name for name in factors}
    if rated := factors or settings.factor_keys:
        choices.steps.append(f"rate each life's mortality by its {' and '.join(rated)}")
    for note in of_factors:
        say(note)
    if late_deaths.is_to_be_estimated(files, settings):
        choices.settings["notification_delay"] = "estimated"
        choices.steps.append("allow for the deaths that are not yet notified")
    if book := book_of(files):
        found |= snapshots.settled(book, settings, end, say)
    if _as_written(folder):
        stated = choices.settings | settings.model_dump(exclude_unset=True)
        if files and choices.ends_early:
            stated["extend_last_year"] = True
            say("The table will end before the lives do, so reserves hold its last year's rates.")
        for name, value in found.items():
            stated[name] = value | stated.get(name, {}) if isinstance(value, dict) else value
        _write(folder / SETTINGS, as_yaml(Settings.model_validate(stated)))
    else:
        lacking = (choices.settings | found).items()
        stated = {name: value for name, value in lacking if name not in settings.model_fields_set}
        if settings.columns and not names_columns:
            others = found["columns"].items()
            stated["columns"] = {
                role: name for role, name in others if role not in settings.columns
            }
        _append(folder, methods_as_yaml(stated))
        _append(folder, readings_as_yaml({n: v for n, v in stated.items() if n in found}))
    _record_layouts(Study(folder), layouts)
    texts = {f"{OWN_MODELS}/{name}": text for name, text in choices.files().items()}
    for name in (".gitignore", "profiles.yml", PROJECT):
        texts[name] = (TEMPLATES / name.lstrip(".")).read_text("utf-8")
    texts[PROJECT] += choices.variables()
    for name, text in texts.items():
        if not (folder / name).exists():
            _write(folder / name, text)
    managed_models.refresh(Study(folder))
    say(f"{SETTINGS} and the models in {folder / OWN_MODELS} are yours to edit. As written, they:")
    say("\n".join(f"  - {step}" for step in choices.steps))


def _record_layouts(study: Study, layouts: dict[str, Any]) -> None:
    """Those of the files that were recognised by their numbers. A database's rows may change."""
    sources = study.sources([entry for entry in study.settings.entries if not entry.database])
    if checksums := {s.name: checksum(s) for s in sources if s.name in layouts}:
        _append(
            study.folder, layouts_as_yaml({name: layouts[name] for name in checksums}, checksums)
        )


def _read_reference(study: Study, say: Say) -> tuple[Study, pa.Table, Notes]:
    """A select table is read again, once `study.yml` says so."""
    rates, factors = study.reference(notes := Notes())
    if study.settings.part is None and any(line.endswith(SELECT_NOT_READ) for line in notes.lines):
        study = _record(study, part="select")
        rates, factors = study.reference(notes := Notes())
    is_open = "selection" not in study.settings.model_fields_set and not study.settings.experience
    if is_open and not study.settings.by_age_alone and factors is not None:
        study = _record(study, selection="reference")
        rates, _ = study.reference(notes := Notes())
    say(file_notes.table("Reference", rates, notes))
    return study, rates, notes


def _require_comparable(cells: pa.Table, reference: pa.Table | None) -> None:
    if reference is None:
        return
    (sexes, bases), (own_sexes, own_bases) = (
        [set(table[key].to_pylist()) for key in ("sex", "basis")] for table in (cells, reference)
    )
    if len(own_sexes) > 1 and sexes - own_sexes:
        raise QxdbError(
            "The experience does not say its sex, but the reference has several; give --sex, or a "
            "reference of one sex."
        )
    if bases - own_bases:
        raise QxdbError(
            f"The experience has the basis {min(bases - own_bases)}, and the reference "
            f"{min(own_bases)}: one is by calendar year and the other by generation. Give a "
            "reference of the same kind, or say what each is, as {file: NAME, basis: period}."
        )


def _read(study: Study, names_columns: bool, say: Say) -> tuple[list[PolicyFile], str | None]:
    """What is understood of the policies, and a column of amounts that has few faults or none."""

    def read(sources: Sequence[Source]) -> list[PolicyFile]:
        end = study.settings.end
        return read_records(
            sources, lambda *_: None, lambda _: None, end, progress=Progress(say), is_new=True
        )

    sources = study.sources(study.settings.policies)
    if _as_written(study.folder) or not names_columns:
        sources = benefits.with_columns(sources)
    unnamed = not any(source.options.amount for source in sources)
    if unnamed and (amount := amount_column(sources)):
        changed = {"amount": amount}
        try:
            files = read(
                [replace(s, options=s.options.model_copy(update=changed)) for s in sources]
            )
            if not any("amount" in reason for file in files for reason in file.rejects):
                return files, amount
        except IngestError as error:
            if isinstance(error, TwoVersions):  # It is no fault of the amounts, which only show it.
                raise
        files = read(sources)
        say(f"{quoted(amount)} is not read as an amount; to see why, set amount in {SETTINGS}.")
        return files, None
    return read(sources), None


def _recognised(files: Sequence[PolicyFile]) -> dict[str, Any]:
    """The settings that say what was recognised, where all the files agree."""
    columns: dict[str, Any] = {}
    for role in get_args(PolicyColumn):
        names = [file.columns.get(role) for file in files]
        if None not in names:
            columns[role] = names[0] if len(set(names)) == 1 else list(dict.fromkeys(names))
        elif (book_of(files) or any(extra.role == role for extra in EXTRAS)) and any(names):
            # A file may lack what a list names.
            columns[role] = list(dict.fromkeys(filter(None, names)))
    if book_of(files):
        # A file of exits may call its date Date, which in a snapshot would be something else.
        for role in ("exit_date", "death_date", "status", "snapshot_date"):
            columns.pop(role, None)
    found: dict[str, Any] = {"columns": columns}
    for setting in ("sex_codes", "status_codes"):
        pairs = list(dict.fromkeys(pair for f in files for pair in getattr(f, setting).items()))
        codes = [code for code, _ in pairs]
        if agreed := {code: meaning for code, meaning in pairs[:50] if codes.count(code) == 1}:
            found[setting] = agreed
    if len(orders := {file.date_order for file in files} - {None}) == 1:
        found["date_order"] = orders.pop()
    return found


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.encode())
