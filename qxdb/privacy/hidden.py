"""Choose the cells to hide: the small ones, and enough others that no total gives one away.

An *atom* is a Lexis triangle, or a cell of a study that has no records. Every other cell is a sum
of atoms, and is given only if they all are. A *group* is a sex and segment. The totals that are
given are those of each age, group and sex. Less its atoms that are given, each leaves a
*remainder*, which must be empty or hold enough lives.

Lives are not counted, but bounded: a life dies once, and is exposed for at most a year at any age
or in any year.
"""

from collections.abc import Sequence

from duckdb import DuckDBPyConnection

from qxdb.sql_text import identifier, leading

A_YEAR = 1.003
"""The most exposure that one life can have at one age: 366 days of 365."""


def lives(exposure: str = "__years", deaths: str = "deaths") -> str:
    """As SQL: the fewest lives that can have that exposure at one age or in one year."""
    return f"greatest(ceil(round({exposure} / {A_YEAR}, 9)), {deaths})"


def same(columns: Sequence[str], left: str, right: str) -> str:
    pairs = (f"{left}.{c} is not distinct from {right}.{c}" for c in map(identifier, columns))
    return " and ".join(pairs) or "true"


class Hidden:
    """Temporary tables, each with the group's keys beside the columns named here."""

    CELLS = "__hidden_cells"
    """`basis`, `age`, `year`: squares and parallelograms that have a hidden atom."""
    TRIANGLES = "__hidden_triangles"
    """`age`, `year`, `cohort`."""
    AGES = "__hidden_ages"
    """`age`: those whose total is not given."""
    YEARS = "__thin_years"
    """`basis`, `year`: those whose remainder is small."""
    GROUPS = "__hidden_groups"
    """Those whose total is not given."""
    GIVEN_GROUPS = "__given_groups"
    SEXES = "__hidden_sexes"
    """`sex` alone: likewise."""
    POLICY_YEARS = "__hidden_policy_years"
    """`__duration`, `age`, `year`, `deaths`, `exposure`."""

    def __init__(
        self, connection: DuckDBPyConnection, least: int, atoms: str, keys: Sequence[str]
    ) -> None:
        """`atoms` has the keys, `age`, `year`, `cohort`, `deaths`, `exposure` and `__span`, the
        most years that a life can spend in one."""
        self._connection, self._least, self.keys = connection, least, keys
        self._listed = leading(keys)
        self._create("__groups", f"""
            select *, row_number() over (order by {self._listed} true) as __number
            from (select distinct {self._listed} 0 as __all from {atoms})
        """)  # fmt: skip
        self._create("__atoms", f"""
            select
                __number as __g, a.age, a.year, a.cohort, a.deaths, a.exposure,
                a.exposure / __span as __years,
                {lives("a.exposure / __span", "a.deaths")} < {least} as __hidden, true as __tested
            from {atoms} as a join __groups on {same(keys, "a", "__groups")}
        """)  # fmt: skip
        # The cells that an atom is in. One of a study with no records has its basis as a key.
        bases = "(values ('period'), ('cohort')) as bases (__basis)"
        self.places = f"""(
            select
                {self._listed} __basis as basis, age, cohort, deaths, exposure, __hidden, __years,
                if(__basis = 'cohort', cohort + age, year) as year,
                __atoms.year as __year, __g as __number
            from __atoms join __groups on __g = __number, {bases}
        )"""
        if "basis" in keys:
            self.places = f"""(
                select
                    {self._listed} age, cohort, deaths, exposure, __hidden, __years, year,
                    year as __year, __g as __number
                from __atoms join __groups on __g = __number
            )"""

    def _create(self, name: str, query: str) -> None:
        self._connection.execute(f"create or replace temp table {name} as {query}")

    def _keyed(self, name: str, query: str) -> None:
        """From rows that have their group's number, `__g`."""
        rows = f"select {self._listed} own.* exclude (__g) from ({query}) as own"
        self._create(name, f"{rows} join __groups on own.__g = __groups.__number")

    def _hide_one_more(self, table: str, where: str, by: str) -> None:
        """The smallest cell that is still given, in each of the sets that `where` lists."""
        self._connection.execute(f"""
            update {table} set __hidden = true where rowid in (
                select rowid from {table} semi join ({where}) using ({by}) where not __hidden
                qualify 1 = row_number()
                    over (partition by {by} order by __years, age, year, cohort)
            )
        """)

    def _small_remainders(self, table: str, by: str) -> str:
        """For sets that lie at one age or in one year."""
        held = lives("sum(__years)", "sum(deaths)")
        return f"select {by} from {table} group by all having {held} < {self._least}"

    def _lives_in(self, atoms: str, by: str) -> str:
        """A query of `by` and `lives`, for any sets of atoms."""
        return f"""
            select {by}, {lives("max(__years)", "max(deaths)")} as lives from (
                select {by}, sum(__years) as __years, sum(deaths) as deaths from {atoms}
                group by grouping sets (({by}, age), ({by}, year))
                having grouping(age) = 0 or year is not null
                union all
                select {by}, 0, sum(deaths) from {atoms} group by all
            ) group by all
        """

    def choose(self, tested: str | None, shared: Sequence[str]) -> None:
        """`tested` are the cells that the totals of an age and a group run over, which have the
        `shared` columns of `places`. Other atoms count only in the total of their sex."""
        execute, least = self._connection.execute, self._least
        if tested:
            found = f"from {self.places} as p semi join {tested} as t on {same(shared, 'p', 't')}"
            execute(f"""
                update __atoms set __tested = exists (
                    from ({found}) as p
                    where (__number, p.age, __year, p.cohort) is not distinct from
                        (__g, __atoms.age, __atoms.year, __atoms.cohort)
                )
            """)
        unseen = "(from __atoms where __hidden)"
        self._create("__spared", "from __atoms where not __tested")
        execute("delete from __atoms where not __tested")
        self._hide_one_more("__atoms", self._small_remainders(unseen, "__g, age"), "__g, age")
        self._create("__ages", self._small_remainders(unseen, "__g, age"))

        # The ages with no total are a remainder of their group's. If small, it takes another age.
        rest = self._lives_in("(from __atoms semi join __ages using (__g, age))", "__g")
        small = f"select __g from ({rest}) where lives < {least}"
        self._create("__taken", f"""
            select __g, age, bool_or(__hidden) as has_remainder
            from __atoms semi join ({small}) using (__g) anti join __ages using (__g, age)
            group by __g, age
            qualify 1 = row_number()
                over (partition by __g order by not has_remainder, sum(__years), age)
        """)  # fmt: skip
        self._hide_one_more("__atoms", "from __taken where not has_remainder", "__g, age")
        self._create("__small", f"from ({small}) anti join __taken using (__g)")
        execute("insert into __ages select __g, age from __taken")
        execute("insert into __atoms from __spared")

        left = "(from __atoms where __hidden and (not __tested or __g in (from __small)))"
        sexed = (
            f"(select sex, own.* from {left} as own join __groups on own.__g = __groups.__number)"
        )
        self._create(
            self.SEXES, f"select sex from ({self._lives_in(sexed, 'sex')}) where lives < {least}"
        )
        self._keyed(self.GROUPS, "select __g, 0 as __all from __small")
        given = "select __number as __g, 0 as __all from __groups"
        self._keyed(self.GIVEN_GROUPS, f"from ({given}) anti join __small using (__g)")
        self._keyed(self.AGES, "from __ages")
        self._keyed(self.TRIANGLES, "select __g, age, year, cohort from __atoms where __hidden")
        basis = "" if "basis" in self.keys else "basis, "
        hidden = f"(from {self.places} where __hidden)"
        self._create(self.CELLS, f"select distinct {self._listed} {basis} age, year from {hidden}")
        self._create(self.YEARS, self._small_remainders(hidden, f"{self._listed} {basis} year"))

    def choose_policy_years(self, policy_years: str, duration: str) -> None:
        """They sum to the atoms in each year. Where lives join on their birthdays, they do in each
        square too."""
        self._create("__policy", f"""
            select
                __number as __g, p.{identifier(duration)} as cohort, p.age, p.year, p.deaths,
                p.exposure as __years, {lives("p.exposure", "p.deaths")} < {self._least} or exists (
                    from __atoms as a
                    where a.__hidden and (a.__g, a.age, a.year) = (__number, p.age, p.year)
                ) as __hidden
            from {policy_years} as p join __groups on {same(self.keys, "p", "__groups")}
        """)  # fmt: skip
        unseen = "(from __policy where __hidden)"
        self._hide_one_more(
            "__policy", self._small_remainders(unseen, "__g, age, year"), "__g, age, year"
        )
        either = f"""(
            select __g, year, __years, deaths from {unseen}
            union all select __g, year, 0, 0 from __atoms where __hidden
        )"""
        self._hide_one_more("__policy", self._small_remainders(either, "__g, year"), "__g, year")
        columns = "__g, cohort as __duration, age, year, deaths, __years as exposure"
        self._keyed(self.POLICY_YEARS, f"select {columns} from {unseen}")
