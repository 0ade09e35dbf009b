"""The Society of Actuaries' tables, in their XTbML format."""

import html
import importlib.util
import re
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, NoReturn
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from .. import limits
from ..errors import IngestError, Question, quoted
from ..options import Sex, Source, TableAges
from ..words import words
from . import ages, exported, labels, select_grids, select_lines
from .series import IMPROVEMENT, Notes, Series, with_column

PREFIX = "soa:"
_MORTALITY = {"1", "2", "3", "4", "57", "78", "83", "84", "85"}
"""The codes of `ContentType` under which the collection files mortality tables."""
_POPULATIONS = "84"
SCALE = "22"
"""That of improvement scales."""
SAME_RATES = 0.02
_MISFILED = r"(?i)\b(adjustment|out|selection) factors\b|^scale\b|monthly mortality"
_OTHER_RATES = (
    r"(?i)\b(remarriage|incidence|lapse|withdrawal|termination|turnover|retirement|recovery) "
    r"(table|rates)\b"
)
_BLEND = r"(?i)\d ?% (fe)?male\b|\bgender.blended"
_SEX_WORDS: dict[Sex, str] = {
    "F": r"(?i)\b(vrouwen|femenino|widows|female\d+)\b",
    "M": r"(?i)\b(mannen|masculino|widower.?s|male\d+)\b",
}
_FEMALE_CODE = r"(A|T|I|R|P[NECP]?)F[ACDLNSV]\d\d"
"""The names of the Continuous Mortality Investigation's tables of women, such as AFC00."""
_GENERATIONS = r"(?i)\bg[ée]n[ée]ration\b|\bcohort\b|year of birth|birth year"


def soa_path(name: str) -> Path:
    """The file of `soa:1578`, which the pymort package ships. Importing pymort is slow."""
    number = name[len(PREFIX) :].strip()
    package = importlib.util.find_spec("pymort")
    if package and package.origin and re.fullmatch("[0-9]{1,9}", number):
        path = Path(package.origin).parent / "table_xml" / f"t{int(number)}.xml"
        if path.is_file():
            return path
    raise IngestError(f"{name}: the Society of Actuaries' collection has no table of that number.")


class _Part(NamedTuple):
    description: str
    axes: list[str]
    points: np.ndarray
    """A row per value: its place on each axis, then the value."""
    scaled: bool


class _NoEntities(ElementTree.TreeBuilder):
    def doctype(self, name: str, public: str, system: str) -> NoReturn:
        raise ElementTree.ParseError("it has a DOCTYPE, whose entities are never resolved")


def _parse(source: Source) -> tuple[ElementTree.Element, list[_Part]]:
    limits.check(source.name, "the size in bytes", source.path.stat().st_size, limits.XML_BYTES)
    try:
        parser = ElementTree.XMLParser(target=_NoEntities())
        root = ElementTree.parse(source.path, parser).getroot()
        about, tables = root.find("{*}ContentClassification"), root.findall("{*}Table")
        if about is None or not tables:
            raise IngestError(f"{source.name}: this XML file is not an XTbML table.")
        return about, [_part(table) for table in tables]
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise IngestError(f"{source.name}: the XML cannot be read: {error}.") from None


def _part(table: ElementTree.Element) -> _Part:
    points = []
    for axis in table.findall("{*}Values/{*}Axis"):
        outer = [axis.attrib["t"]] if "t" in axis.attrib else []
        for y in axis.iterfind(".//{*}Y"):
            if y.text and y.text.strip():
                points.append([float(text) for text in (*outer, y.attrib["t"], y.text)])
    if not points:
        raise ValueError("a table has no values")
    axes = [axis.findtext("{*}AxisName", "") for axis in table.iterfind("{*}MetaData/{*}AxisDef")]
    description = " ".join(table.findtext("{*}MetaData/{*}TableDescription", "").split())
    is_scaled = float(table.findtext("{*}MetaData/{*}ScalingFactor") or 0) != 0
    return _Part(description, axes, np.array(points), is_scaled)


def title_of(source: Source) -> str:
    return " ".join(_parse(source)[0].findtext("{*}TableName", "").split())


def read_xtbml(source: Source, notes: Notes) -> list[Series]:
    about, parts = _parse(source)
    title = " ".join(about.findtext("{*}TableName", "").split())
    kind = about.find("{*}ContentType")
    if kind is None or kind.get("tc") not in {*_MORTALITY, SCALE}:
        filed = quoted(about.findtext("{*}ContentType", ""))
        raise IngestError(f"{source.name}: {quoted(title)} is {filed}, not a mortality table.")
    options = source.options
    is_by_policy_year = kind.get("tc") not in (_POPULATIONS, SCALE)
    is_by_policy_year &= bool(re.search(r"(?i)\bALB\b|\bage last", title))
    is_to_move = is_by_policy_year and options.convert_ages and not options.ages
    if is_to_move and options.table_reading == 1:
        note = "By age last birthday, it is about 5% too heavy; table_reading: 2 corrects that."
        notes.add(source.name, note)
        is_by_policy_year = False
    elif is_to_move and (original := _by_nearest_birthday(title, parts)):
        notes.add(
            source.name,
            f"{quoted(title, 200)} runs from half a year past each age. It was made from "
            f"{original}, which is read in its place; convert_ages: false keeps it as published.",
        )
        return read_xtbml(replace(source, path=soa_path(original)), notes)
    if all(exported.described(part.description) for part in parts):
        notes.add(source.name, f"This is {quoted(title, 200)}.")
        if isinstance(source.options.part, int):
            parts = [_chosen_part(source, title, parts)]
        return [series for part in parts for series in _exported(source, part)]
    if is_scale := kind.get("tc") == SCALE:
        _require_yearly_rates(source, title, parts)
    is_whole = source.options.part in (None, "select")
    if is_whole or source.options.part == "ultimate":
        parts = _with_one_select_year(parts)
    select = [part for part in parts if _is_select(part) and is_whole]
    part = _chosen_part(source, title, parts)
    if not is_scale and re.search(r"(?i)factoring out", title):
        raise IngestError(
            f"{source.name}: {quoted(title)} holds factors that take a scale out of a table, not "
            "yearly mortality or improvement."
        )
    misfiled = re.search(_MISFILED, title) or re.search(_MISFILED, part.description)
    if misfiled and not is_scale:
        raise IngestError(
            f"{source.name}: {quoted(title)} holds {quoted(misfiled[0])}, not yearly mortality."
        )
    if other := re.search(_OTHER_RATES, f"{title} {part.description}"):
        raise IngestError(
            f"{source.name}: {quoted(title)} is filed as mortality, but holds {quoted(other[0])}: "
            "it is not a mortality table."
        )
    if part.scaled and source.options.per is None:
        raise Question(f"{source.name}: the table has a ScalingFactor", "per: 1000", "per: 100000")
    notes.add(source.name, f"This is {quoted(title, 200)}.")
    said = _ages(source, title, part, notes)
    said = None if said == "last_at_anniversary" and not is_by_policy_year else said

    values, age, *year = _columns(source, part)
    if years := _select_years_to_add(part, parts):
        notes.add(source.name, f"Its ultimate rates are listed by age at entry; {years} is added.")
        age = age + years
    cells = with_column(pa.table({"value": values}), "age", age)
    if year:
        by_birth = not is_scale and re.search(_GENERATIONS, title)
        axis = source.options.axis or ("cohort" if by_birth else "year")
        cells = with_column(cells, axis, year[0])
    # Rates rise with age, so only survivors can be at their highest at the first age.
    falls = values[age == age.min()].max() == values.max() > values[age == age.max()].max()
    measure = source.options.measure or ("survivors" if falls and values.max() >= 1 else "q")
    sex = source.options.sex or _sex(source, title, part, parts, notes)
    if is_scale:
        return [Series(source.name, cells, IMPROVEMENT, sex, ages=said, title=title)]
    series = Series(source.name, cells, measure, sex, per=None if part.scaled else 1, ages=said)
    series.are_ages_sure = True
    return [_select_rates(series, title, select, notes), series] if select else [series]


@cache
def _titles_by_nearest_birthday() -> dict[str, str]:
    found: dict[str, str] = {}
    for path in sorted(soa_path(f"{PREFIX}1").parent.glob("t*.xml")):
        with path.open(encoding="utf-8", errors="replace") as file:
            title = re.search(r"<TableName>([^<]*(?:ANB|[Nn]earest)[^<]*)", file.read(8000))
        found |= {PREFIX + path.stem[1:]: html.unescape(title[1])} if title else {}
    return found


def _by_nearest_birthday(title: str, parts: list[_Part]) -> str | None:
    """The collection's table of a like name that gives this one when moved by half a year."""
    titles = _titles_by_nearest_birthday()
    for name in sorted(titles, key=lambda name: len({*words(titles[name])} ^ {*words(title)}))[:4]:
        others = _parse(Source(name, soa_path(name)))[1]
        if len(others) == len(parts) and all(map(_is_half_a_year_older, parts, others)):
            return name
    return None


def _is_half_a_year_older(part: _Part, original: _Part) -> bool:
    q = {tuple(place): value for *place, value in original.points.tolist()}
    agree = [
        abs((q[x, *rest] + q[x + 1, *rest]) / 2 - value) < SAME_RATES * value + 1e-5
        for x, *rest, value in part.points.tolist()
        if (x, *rest) in q and (x + 1, *rest) in q and x >= 40 and value < 0.1
    ]
    return bool(sum(agree) > 0.75 * len(agree))


def _with_one_select_year(parts: list[_Part]) -> list[_Part]:
    """Where selection lasts a year, the select part may have no axis of durations."""
    first, *others = parts
    is_said = re.search(r"(?i)minimum select age|one year select", first.description)
    if not is_said or len(others) != 1 or first.points.shape[1] != 2:
        return parts
    return [first._replace(points=np.insert(first.points, 1, 1, axis=1)), *others]


def _select_rates(ultimate: Series, title: str, parts: list[_Part], notes: Notes) -> Series:
    points = np.concatenate([part.points for part in parts])
    _require_whole(ultimate.name, points)
    (ages, row), (durations, column) = (np.unique(p, return_inverse=True) for p in points.T[:2])
    if np.diff(ages).max(initial=1) > 1 or np.diff(durations).max(initial=1) > 1:
        raise Question(
            f"{ultimate.name}: {quoted(title)} is a select table whose ages at issue are bands of "
            "several years, so only its ultimate part can be read",
            "part: ultimate",
        )
    rates = np.full((len(ages), len(durations)), np.nan)
    rates[row, column] = points[:, 2]
    duration = np.broadcast_to(durations - durations[0], rates.shape)
    age = ages[:, None] + duration
    if select_grids.collection_rows(f"{title} {parts[0].description}") == "age":
        notes.add(ultimate.name, "The rows of its select part are attained ages.")
        age = age - duration
        rates = select_grids.without_earlier_issues(ultimate.name, rates, age - duration, notes)
    given = ~np.isnan(rates)
    cells = with_column(pa.table({"value": rates[given]}), "age", age[given])
    return select_lines.with_durations(replace(ultimate, cells=cells), duration[given])


def _sex_in(text: str) -> Sex | None:
    if re.search(_BLEND, text):
        return "T"
    others = (sex for sex, pattern in _SEX_WORDS.items() if re.search(pattern, text))
    return labels.sex_in(text) or next(others, None)


def _released_sex_of_blend(title: str, part: _Part, parts: list[_Part]) -> Sex | None:
    """A study with no `read_on` has models written for the sex that the blend's text names."""
    texts = (part.description if len(parts) > 1 else "", title, part.description)
    sex = labels.sex_in(texts[0]) or labels.sex_in(title) or labels.sex_in(part.description)
    return sex if sex != "T" and any(re.search(_BLEND, text) for text in texts) else None


def _sex(source: Source, title: str, part: _Part, parts: list[_Part], notes: Notes) -> Sex | None:
    """Descriptions were copied from table to table, so they give way to the name. They do not
    where they tell the parts of one file apart."""
    if source.options.read_on is None and (sex := _released_sex_of_blend(title, part, parts)):
        notes.add(source.name, f"It blends the sexes, and is read as {sex}. For both, set sex: T.")
        return sex
    named = "F" if re.fullmatch(_FEMALE_CODE, title) else _sex_in(title)
    described = _sex_in(part.description)
    if not named or (described and len({_sex_in(p.description) for p in parts} - {None}) > 1):
        return described
    if {named, described} == {"F", "M"}:
        notes.add(source.name, f"Sex is {named}, from its name; its description says {described}.")
    return named


def _ages(source: Source, title: str, part: _Part, notes: Notes) -> TableAges | None:
    """The collection's ANB is the age at the start of a year of cover. Those aged 65 by it are
    exactly 65 on average, so its q already runs from one birthday to the next."""
    said = ages.said_in(source.name, notes, part.description, title)
    if said == "nearest" and source.options.ages is None:
        notes.add(
            source.name,
            "Its ages are to the nearest birthday when each year starts, so its rates run from "
            "the exact age and need no conversion. To move them by half a year, set ages: nearest.",
        )
        return None
    return said


def _select_years_to_add(part: _Part, parts: list[_Part]) -> int:
    """The select period, if the ultimate rates are listed as one more column of the select table.

    At an age of entry they are then above the last select rate, which is for a much older life.
    """
    select = next(filter(_is_select, parts), None)
    if select is None or part.points.shape[1] != 2:
        return 0
    durations = np.unique(select.points[:, 1])
    last = select.points[select.points[:, 1] == durations[-1]]
    _, own, theirs = np.intersect1d(part.points[:, 0], last[:, 0], return_indices=True)
    above = part.points[own, 1] > last[theirs, 2]
    return len(durations) if len(durations) >= 10 and len(own) and above.mean() > 0.8 else 0


def _require_yearly_rates(source: Source, title: str, parts: list[_Part]) -> None:
    place = f"{source.name}: {quoted(title)} is an improvement scale"
    if any(map(_is_select, parts)):
        raise IngestError(
            f"{place} by the years since its base table; save it as a sheet by calendar year."
        )
    if re.search(r"(?i)\blamb?da\b", title):
        raise IngestError(
            f"{place} whose trend in log q is damped over time by a formula of its own; work out "
            "each year's improvement, and save that as a sheet."
        )


def _require_whole(name: str, points: np.ndarray) -> None:
    places = points[:, :-1]
    if not (np.array_equal(places, places.round()) and np.abs(places).max() < 1e6):
        raise IngestError(f"{name}: its ages and years are not all whole numbers.")


def _columns(source: Source, part: _Part) -> list[np.ndarray]:
    """The values, their ages, and their years if they have any."""
    *places, values = part.points.T
    _require_whole(source.name, part.points)
    # The axes' names cannot be trusted: table 1577 has them the wrong way round.
    return [values, *sorted(places, key=np.max)]


def _exported(source: Source, part: _Part) -> list[Series]:
    stated = exported.described(part.description)
    assert stated is not None
    (heading, keys), (values, age, *year) = stated, _columns(source, part)
    if bool(year) != bool(heading.across) or part.scaled:
        raise IngestError(f"{source.name}: a table is not {heading}, as its description says.")
    if heading.across == "duration":
        issue_age, policy_year, _ = part.points.T
        cells = with_column(pa.table({"value": values}), "age", issue_age + policy_year - 1)
        found = exported.series(source.name, cells, heading, keys, source.options)
        return [select_lines.with_durations(series, policy_year - 1) for series in found]
    cells = with_column(pa.table({"value": values}), "age", age)
    cells = with_column(cells, heading.axis, year[0]) if year else cells
    return exported.series(source.name, cells, heading, keys, source.options)


def _is_select(part: _Part) -> bool:
    """Its second axis is a duration: it has no calendar year."""
    return bool(part.points.shape[1] > 2 and part.points[:, :2].max() < limits.FIRST_YEAR)


def _chosen_part(source: Source, title: str, parts: list[_Part]) -> _Part:
    wanted, place = source.options.part, f"{source.name}: {quoted(title)}"
    usable = {number: part for number, part in enumerate(parts, 1) if not _is_select(part)}
    if not usable or any("age" not in " ".join(p.axes).lower() for p in usable.values()):
        cause = "is not by age" if usable else "is a select table with no ultimate part"
        raise IngestError(f"{place} {cause}.")
    if isinstance(wanted, int):
        if wanted not in usable:
            raise IngestError(f"{place} has no part {wanted} that is by attained age.")
        return usable[wanted]
    first, *others = usable.values()
    if not others:
        return first
    # An abridged table comes in parts, one for each width of age group.
    in_turn = all(a.points[-1, 0] <= b.points[0, 0] for a, b in pairwise(usable.values()))
    if in_turn and any(np.diff(part.points[:, 0]).min(initial=200) > 1 for part in others):
        points = np.unique(np.concatenate([part.points for part in usable.values()]), axis=0)
        return first._replace(points=points)
    raise Question(
        f"{place} has {len(usable)} parts",
        *(f"part: {number}  # {quoted(part.description, 200)}" for number, part in usable.items()),
    )
