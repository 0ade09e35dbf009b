"""Load a study's files into the `raw` schema of dbt's database, unless they are there already."""

import json
from collections.abc import Callable
from datetime import date
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from duckdb import DuckDBPyConnection

from qxdb.errors import QxdbError
from qxdb.ingest.clock import present
from qxdb.ingest.options import Source
from qxdb.ingest.policies.reader import PolicyFile
from qxdb.ingest.tables.series import Notes
from qxdb.messages import Say
from qxdb.movement.valuations import earlier_valuations
from qxdb.paths import SETTINGS
from qxdb.run import records, signed_table
from qxdb.run.fingerprints import Input, Memory, of_curve, of_files, of_named_tables, of_settings
from qxdb.run.work_database import store_rows
from qxdb.study import (
    benefits,
    file_notes,
    late_deaths,
    managed_models,
    methods,
    rating,
    revaluation,
    synthetic,
)
from qxdb.study.folder import Study
from qxdb.study.interest import spot_rates
from qxdb.study.reference import is_grouped
from qxdb.study.scale import read_scale, require_scale_in_use
from qxdb.study.settings import (
    BENEFITS,
    FOR_MODELS,
    SPOUSES,
    STAGES,
    VALUATION,
    CurveFile,
    Settings,
)
from qxdb.study.settings_file import in_brief
from qxdb.warehouse.dependencies import Dependency


class Loaded(NamedTuple):
    inputs: list[Input]
    files: list[PolicyFile]
    settings: str
    """As JSON, with the dates that were used."""
    last_day: date
    segments: dict[str, str]
    dependencies: dict[str, list[Dependency]]
    """Those of each kind of file, and of each column of `raw.settings`."""
    sources: list[Source]
    """In the order of `inputs`."""
    records: str
    """The same for as long as `raw.policies` is."""


def load(connection: DuckDBPyConnection, study: Study, say: Say) -> Loaded:
    settings, memory = study.settings, Memory(connection)
    require_scale_in_use(study)
    methods.require_in_use(study)
    methods.rules(settings)
    for notice in managed_models.notices(study):
        say(notice)
    records.clear_leftovers(study)
    study.copy_databases(say)
    sources = {kind: study.sources(entries) for kind, entries in settings.files.items()}
    synthetic.provide(sources["policies"])
    others = (kind for kind in sources if kind != "policies")
    inputs = {kind: [memory.identify(kind, s) for s in sources[kind]] for kind in others}
    policies = sources["policies"]
    factors = rating.keys(policies)
    files, inputs["policies"], read_as = (
        records.load(connection, study, policies, say) if policies else ([], [], "")
    )
    records.check_rejects(study, files, say)

    said: set[str] = set()

    def store(kind: str, read: Callable[[Notes], pa.Table]) -> pa.Table | None:
        if not sources[kind]:
            return None
        notes = Notes()
        with memory.unchanging(sources[kind], inputs[kind]):
            store_rows(connection, kind, table := read(notes))
        for note in notes.lines:
            if note not in said:  # One file can be of several kinds.
                said.add(note)
                say(note)
        return table

    start, end = study.dates(files)

    def ultimate(notes: Notes) -> pa.Table:
        rates, factors = study.reference(notes)
        if factors is not None:
            store_rows(connection, "select_reference", factors)
        return rates

    reference = store("reference", ultimate)

    def cells(notes: Notes) -> pa.Table:
        nonlocal start, end
        table, start, end = study.cells(reference, notes)
        return table

    store("experience", cells)
    store("leaders", study.leaders)
    store("compare_with", study.comparisons)
    store("no_weaker_than", study.bound)
    store("scale", lambda notes: read_scale(study, reference, start, notes))
    if files and (not settings.start or not settings.end or end > present(settings)):
        say(file_notes.dates(start, end, files, proposed=not (settings.start and settings.end)))
    row = settings.model_dump(include={*FOR_MODELS, *VALUATION, *BENEFITS})
    row |= benefits.for_models(settings) | late_deaths.for_models(settings)
    if prudence := settings.prudence:
        row["prudence_margin"] = prudence.margin or 0.0
        row["prudence_confidence"] = prudence.confidence or 0.0
    if mix := settings.mix:
        row |= {"unisex_men": "own" if mix.men is None else mix.men, "unisex_age": mix.age}
    if settings.monitor:
        row |= signed_table.load(connection, study, factors)
    if settings.weights == "amounts" and settings.limit_amounts:
        row["weights"] = "limited_amounts"
    row["valuation_date"] = settings.valuation_date or end
    row["earlier_valuations"] = earlier_valuations(study.folder, row["valuation_date"])
    if rises := settings.revaluation:
        if not any(source.options.amount for source in policies):
            raise QxdbError(f"{SETTINGS}: revaluation is set, but no column is named by amount.")
        row["revaluation"] = revaluation.yearly_levels(rises, start, row["valuation_date"])
        row["revaluation_on"] = settings.revaluation_on
    if isinstance(interest := settings.interest, CurveFile):
        with memory.unchanging(sources["interest"], inputs["interest"]):
            interest = spot_rates(interest, sources["interest"], row["valuation_date"], say)
    row["interest"] = np.atleast_1d(interest).tolist()
    row["normal_quantile"] = NormalDist().inv_cdf((1 + settings.confidence_level) / 2)
    row = {"first_day": start, "last_day": end} | row
    if files and not settings.by_age_alone:
        records.require_observed(connection, start, end)
        late_deaths.require_possible(connection, files, settings)

    used = settings.as_recorded()
    row |= {stage: in_brief(stage, used[stage]) if used.get(stage) else None for stage in STAGES}
    _store_settings(connection, settings, reference, row, factors)
    used |= settings.model_dump(mode="json", include={*VALUATION} if files else set())
    used |= settings.model_dump(
        include={*SPOUSES} if "reversions" in benefits.parts(settings) else set()
    )
    used |= {"start": str(start), "end": str(end)}
    of_inputs = {kind: of_files(kind, sources[kind], inputs[kind]) for kind in sources}
    for kind, tables in settings.named_tables.items():
        of_inputs[kind] += of_named_tables(kind, tables)
    of_columns = of_settings(row, settings.confidence_level)
    if isinstance(settings.interest, CurveFile):
        # A version keeps the rates themselves, for what is valued on it once the file is gone.
        used["interest"] = interest
        of_columns["interest"] = of_curve(settings.interest, inputs["interest"])
    return Loaded(
        [found for kind in sources for found in inputs[kind]],
        files,
        json.dumps(used, ensure_ascii=False),
        end,
        policies[0].options.segments if policies else {},
        of_inputs | of_columns,
        [source for kind in sources for source in sources[kind]],
        read_as,
    )


def _store_settings(
    connection: DuckDBPyConnection,
    settings: Settings,
    reference: pa.Table | None,
    row: dict[str, Any],
    factors: list[str],
) -> None:
    """Beside the settings, what the models must know of the reference and of the methods."""
    grouped, along = False, "year"
    if reference is not None:
        as_given = not (settings.projection or settings.leaders or settings.scale)
        along = (
            "cohort" if as_given and set(reference["basis"].to_pylist()) == {"cohort"} else along
        )
        grouped = is_grouped(reference)
    plan = {"is_grouped": grouped, "benefits": benefits.parts(settings), "factors": factors}
    plan |= methods.rules(settings, along)
    plan["has_excess"] = reference is not None and methods.has_excess(settings, reference)
    store_rows(connection, "settings", pa.Table.from_pylist([row | {"along": along}]))
    store_rows(connection, "plan", pa.table({"plan": [json.dumps(plan)]}))
