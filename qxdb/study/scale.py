"""A study's improvement scale: read, and checked against the base table that it projects."""

from datetime import date

import numpy as np
import pyarrow as pa

from qxdb.errors import QxdbError
from qxdb.ingest.errors import Question
from qxdb.ingest.tables.joining import needed_keys
from qxdb.ingest.tables.reader import read_tables
from qxdb.ingest.tables.series import Notes, floats, keys_of
from qxdb.paths import OWN_MODELS, ROOT, SETTINGS
from qxdb.study.folder import Study
from qxdb.study.settings import FOR_SCALES

MODEL = "improvement_scale"
STARTER = ROOT / "models" / "tables" / "reference" / "scale" / "reference_rates.sql"


def read_scale(study: Study, reference: pa.Table, start: date, notes: Notes) -> pa.Table:
    """A key that tells no rows apart is left out, so a scale of one sex serves the whole table."""
    try:
        scale = read_tables(study.sources(study.settings.scale), notes, "scale")
    except Question as question:
        if any(f"\n    {name}:" in str(question) for name in FOR_SCALES):
            raise
        question.args = (f"{question}\nIt goes with the file, as scale: {{file: NAME, LINE}}",)
        raise
    base_year = _base_year(study.settings.base_year, reference)
    _require_each_sex(in_base_year(reference, base_year), scale)
    needed, first = min(base_year, start.year) + 1, floats(scale, "year").min()
    if first > needed:
        cause = "base_year" if base_year <= start.year else "the study's start"
        raise QxdbError(
            f"The scale starts in {first:g}, but {cause} needs it from {needed}. Give a scale "
            f"that goes back so far, or check base_year and start in {SETTINGS}."
        )
    keys = keys_of(scale)
    several_sexes = len(set(scale["sex"].to_pylist())) > 1
    kept = needed_keys(scale, keys, ["sex"] * several_sexes)
    return scale.drop_columns([key for key in keys if key not in kept])


def in_base_year(reference: pa.Table, base_year: int) -> pa.Table:
    """Its rows of that year, or of no year."""
    year = floats(reference, "year")
    last_year = np.fmax(year, floats(reference, "last_year"))
    return reference.filter(~((base_year < year) | (base_year > last_year)))


def _base_year(stated: int | None, reference: pa.Table) -> int:
    if "cohort" in reference["basis"].to_pylist():
        raise QxdbError(
            "The reference is by generation, so it has its improvement already. Leave out the "
            "scale, or give a base table by age."
        )
    years = np.r_[floats(reference, "year"), floats(reference, "last_year")]
    years = np.unique(years[~np.isnan(years)])
    if stated is None:
        raise Question(
            "The scale needs the year that the reference's rates are for, as 2012 for Pri-2012",
            f"base_year: {years[0]:g}" if len(years) == 1 else "base_year: YEAR",
        )
    if not len(in_base_year(reference, stated)):
        own = " to ".join(dict.fromkeys(f"{year:g}" for year in years[[0, -1]]))
        raise QxdbError(f"base_year is {stated}, but the reference has rates of {own} alone.")
    return stated


def _require_each_sex(base: pa.Table, scale: pa.Table) -> None:
    needed, given = (set(table["sex"].to_pylist()) for table in (base, scale))
    if given != {"T"} and needed - given and (needed, given) != ({"T"}, {"F", "M"}):
        raise QxdbError(
            f"The reference is of sex {' and '.join(sorted(needed))}, but the scale of sex "
            f"{' and '.join(sorted(given))}. Give the scale of each sex, or say whose a file is, "
            f"as {{file: NAME, sex: {min(needed - given)}}} in {SETTINGS}."
        )


def require_scale_in_use(study: Study) -> None:
    """A scale that was added to a study must not seem to be in its tables when it is not."""
    if study.settings.scale and not study.own_sql_names(MODEL):
        raise QxdbError(
            f"{SETTINGS} names a scale, but none of the study's models reads {MODEL}, so it would "
            f"change nothing. Replace {OWN_MODELS}/reference_rates.sql by a copy of {STARTER}, or "
            "make a new study with `qxdb init --scale`."
        )
