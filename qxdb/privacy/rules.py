"""What may be given of each of qxdb's tables of counts or amounts, as a query on its rows."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from duckdb import DuckDBPyConnection

from qxdb.privacy import pooling
from qxdb.privacy.hidden import Hidden, lives, same
from qxdb.sql_text import identifier
from qxdb.udfs.vocabulary import VOCABULARY

WIDE = 1.13
"""Limits this far apart come from under 1,000 deaths, which a ratio to 0.01 nearly counts."""
_RATIO = "ratio", "ratio_lower", "ratio_upper", "one_way", "credibility", "credible_ratio"
_RELATIVITY = "relativity", "relativity_lower", "relativity_upper"
_EXPECTED = "exposure", "expected_deaths", "expected_lower", "expected_upper", "relative_error"
_RESIDUALS = "response", "pearson", "deviance"
_SMOOTHED = tuple(f"{name}_loess" for name in _RESIDUALS)


class Withheld(Exception):
    """No row can be given. It says why, as a clause."""


def figures(column: str, count: int) -> str:
    """Rounded to that many significant figures."""
    places = f"({count - 1} - floor(log10(abs({column}))))::integer"
    return f"if({column} <> 0 and isfinite({column}), round({column}, {places}), {column})"


@dataclass(frozen=True)
class Rows:
    """A query, whose row is called `t` in the SQL that its methods take."""

    query: str
    columns: Mapping[str, str]
    """Their types, by their names in small letters."""

    def __str__(self) -> str:
        return f"({self.query})"

    def needing(self, *columns: str) -> "Rows":
        if not set(columns) <= set(self.columns):
            raise Withheld("it is not laid out as qxdb's table of that name")
        return self

    def where(self, condition: str) -> "Rows":
        return replace(self, query=f"from {self} as t where {condition}")

    def matches(self, table: str, columns: Iterable[str]) -> str:
        """A condition, on those of the columns that these rows have."""
        shared = [column for column in columns if column in self.columns]
        return f"exists (from {table} as h where {same(shared, 'h', 't')})"

    def setting(self, names: Iterable[str], value: Callable[[str], str]) -> "Rows":
        """Each of those columns that the rows have keeps its name and its type."""
        stars = ", ".join(
            f"({value(f't.{identifier(name)}')})::{self.columns[name]} as {identifier(name)}"
            for name in names
            if name in self.columns
        )
        return (
            replace(self, query=f"select * replace ({stars}) from {self} as t") if stars else self
        )

    def blank(self, names: Iterable[str], condition: str = "true") -> "Rows":
        return self.setting(names, lambda column: f"if({condition}, null, {column})")

    def of_type(self, kind: str) -> list[str]:
        return [name for name, own in self.columns.items() if own == kind]


class Rules:
    def __init__(
        self, connection: DuckDBPyConnection, least: int, current: Callable[[str], Rows | None]
    ) -> None:
        """`current` gives a table's latest version, unless it is older than its inputs."""
        self._connection, self._least, self._current = connection, least, current

    def _needed(self, name: str, *columns: str) -> Rows:
        if (rows := self._current(name)) is None or not set(columns) <= set(rows.columns):
            raise Withheld(f"its small cells cannot be found without a current {name}")
        return rows

    def _any(self, query: str) -> bool:
        return bool(self._connection.execute(f"select 1 from ({query}) limit 1").fetchall())

    @cached_property
    def _atoms(self) -> Hidden:
        if self._current("lexis_triangles") or not self._current("experience_cells"):
            rows = self._needed("lexis_triangles", "sex", "cohort", "deaths", "exposure")
            atoms = f"(select *, 1 as __span from {rows})"
        else:
            rows = self._needed("experience_cells", "sex", "basis", "deaths", "exposure")
            width = "width" if "width" in rows.columns else "1"
            period = "coalesce(last_year - year, 0) + 1" if "last_year" in rows.columns else "1"
            span = f"least({width}, if(year is null, 'infinity'::double, {period}))"
            listed = ", ".join(map(identifier, (c for c in rows.columns if c != "cohort")))
            atoms = f"(select {listed}, null::integer as cohort, {span} as __span from {rows})"
        keys = [column for column in rows.columns if column not in VOCABULARY]
        return Hidden(self._connection, self._least, atoms, keys)

    @cached_property
    def _place(self) -> list[str]:
        return list(dict.fromkeys([*self._atoms.keys, "basis", "age", "year"]))

    @cached_property
    def _is_faithful(self) -> bool:
        """Whether each row of `experience`, which the user may edit, is the atoms of its place."""
        rows = self._current("experience")
        if rows is None or not {"age", "year", "exposure"} <= set(rows.columns):
            return False
        shared = [column for column in self._place if column in rows.columns]
        listed = ", ".join(map(identifier, shared))
        period = (
            "" if "basis" in shared or "basis" in self._atoms.keys else "where basis = 'period'"
        )
        cells = f"{self._atoms.places} {period}"
        sums = f"select {listed}, sum(exposure) as __total from {cells} group by all"
        return not self._any(f"""
            from {rows} as t left join ({sums}) as h on {same(shared, "h", "t")}
            where not coalesce(abs(t.exposure - h.__total) <= 1e-9 * h.__total, false)
        """)

    @cached_property
    def hidden(self) -> Hidden:
        tested = self._current("residuals") if self._is_faithful else None
        if tested and "per" in tested.columns:
            tested = tested.where("per = 'cell'")
        else:
            tested = self._current("experience") if self._is_faithful else None
        shared = [column for column in self._place if tested and column in tested.columns]
        self._atoms.choose(str(tested) if tested else None, shared)
        return self._atoms

    @cached_property
    def _duration(self) -> str:
        """Its column's name. Asking for it also chooses the policy years to hide."""
        name = "duration"
        while name in self.hidden.keys:
            name = f"policy_{name}"
        rows = self._needed("policy_years", name, "age", "year", "deaths", "exposure")
        self.hidden.choose_policy_years(str(rows), name)
        return name

    def _in_hidden_group(self, rows: Rows) -> str:
        return rows.matches(Hidden.GROUPS, self.hidden.keys)

    def triangles(self, rows: Rows) -> Rows:
        place = [*self.hidden.keys, "age", "year", "cohort"]
        return rows.where(f"not {rows.matches(Hidden.TRIANGLES, place)}")

    def cells(self, rows: Rows) -> Rows:
        hidden = rows.needing("age", "year").matches(self.hidden.CELLS, self._place)
        return rows.where(f"not {hidden}")

    def crude_rates(self, rows: Rows) -> Rows:
        """Guibert and Planchet's estimator draws on the lives of other years."""
        return self.cells(rows.needing("estimator")).where("estimator <> 'guibert_planchet'")

    def experience(self, rows: Rows) -> Rows:
        if not self._is_faithful:
            raise Withheld("the rows of experience are not the study's own cells")
        return self.cells(rows)

    def residuals(self, rows: Rows) -> Rows:
        """Beside a sum of exposures, each exact sum of expected deaths would be one more equation
        for the hidden ones. So totals are rounded, and a year has only its rounded residual."""
        cells = self.experience(rows.needing("per", "deaths", "exposure")).where("per = 'cell'")
        keys = self.hidden.keys
        ages = rows.where(f"per = 'age' and not {rows.matches(Hidden.AGES, [*keys, 'age'])}")
        own = self._needed("residuals", "per", "age", "exposure")
        shared = [key for key in (*keys, "age") if key in own.columns and key in rows.columns]
        same_age = f"h.per = 'age' and {same(shared, 'h', 't')}"
        total = f"select sum(h.exposure) from {own} as h where {same_age}"
        # A candidate that covers other cells than the table would give away the difference.
        ages = ages.where(f"abs(t.exposure - ({total})) <= 1e-9 * t.exposure")
        ages = ages.setting(_EXPECTED, lambda column: figures(column, 3))
        ages = ages.blank(["response", "response_loess"])
        thin = rows.matches(Hidden.YEARS, [*keys, "basis", "year"])
        years = rows.where(f"per = 'year' and not {thin} and not {self._in_hidden_group(rows)}")
        years = years.blank(["deaths", *_EXPECTED, "response", "response_loess"])
        totals = replace(rows, query=f"from {ages} union all from {years}")
        totals = totals.setting([*_RESIDUALS, *_SMOOTHED], lambda column: f"round({column}, 1)")
        return replace(rows, query=f"from {cells.blank(_SMOOTHED)} union all from {totals}")

    def experience_analysis(self, rows: Rows) -> Rows:
        """A square that is given keeps its totals. The hidden ones make a row for each sex, whose
        deaths and exposure `portfolio` would give anyway. Its other figures are rounded."""
        rows.needing("sex", "age", "year", "deaths", "exposure")
        cell = [name for name in self._place if name in rows.columns]
        squares = f"(from {self.hidden.CELLS} where basis = 'period')"
        is_hidden = rows.matches(Hidden.CELLS if "basis" in self.hidden.keys else squares, cell)
        given = str(rows.where(f"not {is_hidden}"))
        hidden = rows.where(f"{is_hidden} and not {rows.matches(Hidden.SEXES, ['sex'])}")
        rest = replace(rows, query=pooling.summed(str(hidden), rows.columns, ["sex"]))
        others = [n for n in pooling.measures(rows.columns) if n not in ("deaths", "exposure")]
        rest = rest.setting(others, lambda column: figures(column, 3))
        rest = rest.blank(name for name in others if name.startswith("deaths_not_covered"))
        pooled = pooling.within_cells(given, rows.columns, cell, self._least)
        return replace(rows, query=f"{pooled} union all from {rest}")

    def validation(self, rows: Rows) -> Rows:
        is_given = rows.needing("statistic").matches(self.hidden.GIVEN_GROUPS, self.hidden.keys)
        rows = rows.where(f"{is_given} and statistic not like '%not_covered'")
        # The candidates' deaths are those of other cells, such as the years held out.
        is_own = "method" not in rows.columns and self._is_faithful
        has_counts = f"{is_own} and not {self._in_hidden_group(rows)}"
        rows = rows.where(f"statistic not in ('deaths', 'expected_deaths') or ({has_counts})")
        rounded = """case statistic
            when 'deaths' then {0} when 'expected_deaths' then round({1}) else {1}
        end"""
        return rows.setting(rows.of_type("DOUBLE"), lambda c: rounded.format(c, figures(c, 4)))

    def factor_validation(self, rows: Rows) -> Rows:
        """A test with a caution is of few deaths. A row with no sex is the whole portfolio's."""
        is_given = rows.needing("caution", "ratio").matches(self.hidden.GIVEN_GROUPS, ["sex"])
        if "sex" in rows.columns:
            is_given += f" or (t.sex is null and exists (from {Hidden.GIVEN_GROUPS}))"
        rows = rows.where(f"caution is null and ({is_given})")
        return rows.setting(rows.of_type("DOUBLE"), lambda column: figures(column, 2))

    def has_enough_lives(self, key: str) -> str:
        """A condition on a fit's JSON key: it is, or holds, a group whose totals are given."""
        if not self._is_faithful:
            raise Withheld("the rows of experience are not the study's own cells")
        matches = (
            f"(not json_exists({key}, '{name}') "
            f"or ({key} ->> '{name}') is not distinct from h.{identifier(name)}::varchar)"
            for name in self.hidden.keys
        )
        return f"exists (from {Hidden.GIVEN_GROUPS} as h where {' and '.join(matches)})"

    def portfolio(self, rows: Rows) -> Rows:
        rows = rows.needing("sex", "lives").where(f"lives >= {self._least}")
        is_hidden = rows.matches(self.hidden.SEXES, ["sex"])
        return rows.blank(["deaths", "exposure"], is_hidden)

    def policy_years(self, rows: Rows) -> Rows:
        name = identifier(self._duration)
        rows.needing(self._duration, "age", "year")
        table = f"(select *, __duration as {name} from {Hidden.POLICY_YEARS})"
        place = [*self.hidden.keys, self._duration, "age", "year"]
        return rows.where(f"not {rows.matches(table, place)}")

    def _has_small_remainder(self, condition: str) -> str:
        """Of the hidden policy years, `h`, that meet it."""
        years = f"""
            select sum(h.exposure) as years, sum(h.deaths) as died
            from {Hidden.POLICY_YEARS} as h where {condition} group by h.year
        """
        held = lives("max(years)", "sum(died)")
        return f"coalesce((select {held} from ({years})) < {self._least}, false)"

    def _ratios(self, rows: Rows, is_exposed: str) -> Rows:
        """With no counts, and to two decimals."""
        is_wide = f"coalesce(t.ratio_upper > {WIDE} * t.ratio_lower, true)"
        shown = [*_RATIO, *_RELATIVITY]
        rows = rows.needing("ratio_lower", "ratio_upper").blank(
            shown, f"{is_wide} and ({is_exposed})"
        )
        rows = rows.setting(shown, lambda column: f"round({column}, 2)")
        return rows.blank(
            ["actual", "expected", "deaths_not_covered", "credibility", "credible_ratio"]
        )

    def by_duration(self, rows: Rows) -> Rows:
        """A table with no segments always calls its column `duration`."""
        name = self._duration if self._duration in rows.columns else "duration"
        shared = [
            key for key in self.hidden.keys if key in rows.needing(name).columns and key != name
        ]
        own = f"{same(shared, 'h', 't')} and h.__duration = t.{identifier(name)}"
        return self._ratios(rows, self._has_small_remainder(own))

    def relativities(self, rows: Rows) -> Rows:
        rows = rows.needing("factor", "category", "lives_at_least")
        first = "try_cast(regexp_extract(t.category, '^\\d+') as integer)"
        last = "coalesce(try_cast(regexp_extract(t.category, '\\d+$') as integer), 999)"
        band = f"if(t.factor = 'age', h.age, h.__duration) between {first} and {last}"
        is_thin = f"t.factor in ('age', '{self._duration}') and {self._has_small_remainder(band)}"
        named = (
            f"t.factor = '{key}' and t.category is not distinct from h.{identifier(key)}::varchar"
            for key in self.hidden.keys
        )
        has_group = (
            f"exists (from {Hidden.GROUPS} as h where t.factor = 'all' or {' or '.join(named)})"
        )
        rows = self._ratios(rows, f"({is_thin}) or {has_group}")
        rows = rows.where(f"lives_at_least >= {self._least}")
        return rows.setting(["lives_at_least"], lambda column: f"pow(10, floor(log10({column})))")

    @cached_property
    def _reserves(self) -> tuple[Rows, list[str]]:
        rows = self._needed("reserves", "sex", "lives", "amount")
        return rows, [key for key in self._atoms.keys if key in rows.columns]

    def _small_reserves(self) -> str:
        rows, keys = self._reserves
        listed = ", ".join(map(identifier, keys))
        return f"""(
            select {listed}, max(lives) as __lives from {rows}
            group by all having __lives between 1 and {self._least - 1}
        )"""

    def _small_leftovers(self) -> str:
        """The sexes whose hidden reserves are, even together, those of too few lives."""
        is_small = f"sum(__lives) < {self._least}"
        return f"(select sex from {self._small_reserves()} group by all having {is_small})"

    def reserves(self, rows: Rows) -> Rows:
        """Also for what is worked out from them. A row with no sex is the whole portfolio's."""
        keys = self._reserves[1]
        is_total = any(key not in rows.needing("sex").columns for key in keys)
        small = self._small_leftovers() if is_total else self._small_reserves()
        whole = f"t.sex is null and exists (from {self._small_leftovers()})"
        return rows.where(
            f"not {rows.matches(small, ['sex'] if is_total else keys)} and not ({whole})"
        )

    def by_benefit(self, rows: Rows) -> Rows:
        """No table counts the lives of each kind of benefit, so where a key has both, one kind
        could be a single life's. Only its shares and ratios are then given."""
        rows = self.reserves(rows.needing("reserve_benefit", "reserve"))
        keys = [key for key in self._reserves[1] if key in rows.columns]
        other = f"{same(keys, 'h', 't')} and h.reserve_benefit <> t.reserve_benefit"
        money = "reserve", "prudent_reserve", "margin_cost", "reserve_floor", "reserve_on_table"
        has_both = f"exists (from {rows} as h where {other})"
        rows = rows.blank(money, has_both)
        return rows.setting(
            ["margin_cost_share"], lambda c: f"if({has_both}, {figures(c, 1)}, {c})"
        )

    def unisex(self, rows: Rows) -> Rows:
        """A segment's own mix, or its sum over the sexes, would give a hidden sex's amount."""
        if self._current("experience_cells"):
            return rows
        segments = [key for key in self._reserves[1] if key != "sex"]
        return rows.where(f"not {rows.matches(self._small_reserves(), segments)}")

    def run_off(self, rows: Rows) -> Rows:
        """Its last years are those of the youngest lives, and exact figures would give each age's
        amount."""
        rows = self.reserves(rows.needing("years_ahead", "payments"))
        totals, keys = self._reserves
        shared = [key for key in keys if key in rows.columns]
        own = f"t.sex is null or {same(shared, 'h', 't')}"
        mean = f"select max(h.amount / h.lives) from {totals} as h where h.lives > 0 and ({own})"
        many = rows.where(f"payments >= {self._least} * ({mean})")
        later = (
            f"from {many} as h where {same(shared, 'h', 't')} and h.years_ahead >= t.years_ahead"
        )
        rows = rows.where(f"exists ({later})")
        return rows.setting(rows.of_type("DOUBLE"), lambda column: figures(column, 3))

    def late_deaths(self, rows: Rows) -> Rows:
        """A key's deaths would give those of its hidden cells."""
        rows = self.reserves(rows.needing("deaths_to_come", "reserve_change_lives")).blank(
            ["deaths"]
        )
        return rows.setting(rows.of_type("DOUBLE"), lambda column: figures(column, 3))

    def rating(self, rows: Rows) -> Rows:
        """A small category's multiplier says whether its lives died."""
        rows = rows.needing("score", "lives_at_least")
        return rows.where(f"coalesce(lives_at_least >= {self._least}, true)")

    def delays(self, rows: Rows) -> Rows:
        """They name no life, and the exact steps of their shares would count the deaths."""
        rows = rows.needing("delay_days", "known_share", "unreported_years")
        return rows.setting(rows.of_type("DOUBLE"), lambda column: f"round({column}, 2)")

    def estimation_risk(self, rows: Rows) -> Rows:
        own = rows.needing("quantity").where("quantity <> 'reserve'")
        if not self._any(f"from {rows} where quantity = 'reserve'"):
            return own
        valued = self.reserves(rows.where("quantity = 'reserve'"))
        return replace(rows, query=f"from {own} union all from {valued}")

    def movement(self, rows: Rows) -> Rows:
        """Its steps add up, so one cannot be left out."""
        if self._any(
            f"from {rows.needing('lives')} where abs(lives) > 0 and abs(lives) < {self._least}"
        ):
            raise Withheld(f"one of its steps has under {self._least} lives")
        return rows

    def reconciliation(self, rows: Rows) -> Rows:
        """A row adds up, and its deaths are those of the cells of its years. So every count is
        rounded, or one that is left blank, or a hidden cell's, could be worked out."""
        least = self._least
        rows = rows.needing("opening_lives", "closing_lives", "rise")
        rows = rows.where(f"least(opening_lives, closing_lives) >= {least}")
        rows = rows.setting(
            rows.of_type("BIGINT"),
            lambda c: f"if({c} between 1 and {least - 1}, null, round({c} / {least}) * {least})",
        )
        return rows.setting(["rise"], lambda column: f"round({column}, 4)")

    def monitoring(self, rows: Rows) -> Rows:
        """Only the whole portfolio's ratios, of periods with enough deaths to hide each one's."""
        names = list(rows.needing("signed_version", "weights", "period_end", "actual").columns)
        keys = names[: names.index("signed_version")]
        rows = rows.where(" and ".join(["true", *(f"t.{identifier(k)} is null" for k in keys)]))
        counted = (
            f"select period_end from {rows} where weights = 'lives' and actual >= {self._least}"
        )
        is_few = f"t.period_end not in ({counted})"
        sizes = [name for name in rows.of_type("DOUBLE") if name not in keys]
        rows = rows.blank(sizes, is_few).setting(sizes, lambda column: f"round({column}, 2)")
        return rows.blank(["actual", "expected", "expected_late", "deaths_not_covered"])

    def scorecard(self, rows: Rows) -> Rows:
        ratios = [name for name in rows.columns if name.endswith(("over_expected", "deviance"))]
        return rows.setting(ratios, lambda column: figures(column, 3))

    def data_quality(self, rows: Rows) -> Rows:
        """One finding is a year's exposure, which is rounded up."""
        is_exposure = "finding = 'exposure_in_year_without_deaths'"
        rows = rows.needing("finding", "count").where(
            f"not ({is_exposure} and count < {self._least})"
        )
        return rows.setting(["count"], lambda c: f"if({is_exposure}, {figures(c, 1)}, {c})")


RULES: dict[str, Callable[[Rules, Rows], Rows]] = {
    "lexis_triangles": Rules.triangles,
    **dict.fromkeys(("lexis_squares", "lexis_parallelograms"), Rules.cells),
    **dict.fromkeys(("experience_cells", "estimator_comparison"), Rules.cells),
    "crude_rates": Rules.crude_rates,
    "experience": Rules.experience,
    **dict.fromkeys(("residuals", "candidate_residuals"), Rules.residuals),
    **dict.fromkeys(("validation", "candidate_validation"), Rules.validation),
    "factor_validation": Rules.factor_validation,
    "portfolio": Rules.portfolio,
    **dict.fromkeys(("policy_years", "decrements"), Rules.policy_years),
    **dict.fromkeys(("selection", "select_actual_expected"), Rules.by_duration),
    "relativities": Rules.relativities,
    "experience_analysis": Rules.experience_analysis,
    **dict.fromkeys(("reserves", "reserve_risk", "model_risk"), Rules.reserves),
    "one_year_risk": Rules.reserves,
    **dict.fromkeys(("prudent_reserves", "market_comparison"), Rules.by_benefit),
    "monitoring": Rules.monitoring,
    "rating_factors": Rules.rating,
    "late_deaths": Rules.late_deaths,
    "notification_delays": Rules.delays,
    **dict.fromkeys(("run_off", "payment_quantiles"), Rules.run_off),
    "payment_duration": Rules.reserves,
    **dict.fromkeys(("unisex_table", "unisex_costs"), Rules.unisex),
    "reserve_movement": Rules.movement,
    "estimation_risk": Rules.estimation_risk,
    "reconciliation": Rules.reconciliation,
    "scorecard": Rules.scorecard,
    "data_quality": Rules.data_quality,
}
