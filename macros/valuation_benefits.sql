{# The lives in force and their benefits, from the records to the points of a table's grid. #}

{# Whether the table has a line for each age at issue, which is not a segment. #}
{% macro qxdb_by_issue_age() %}
    {% set columns = [] if qxdb_has("closure") else qxdb_columns(ref("mortality_table")) %}
    {{ return("issue_age" in columns and "issue_age" not in record_columns()) }}
{% endmacro %}

{# Whether lives of one age can differ in more than their amount. #}
{% macro qxdb_by_benefit() %}
    {{ return(qxdb_by_issue_age() or qxdb_has("benefits") or qxdb_has("selection")) }}
{% endmacro %}

{# A date, in 372nds of a year: each anniversary is a whole number of years on. #}
{% macro qxdb_clock(day) -%}
    (372 * year({{ day }}) + 31 * month({{ day }}) + day({{ day }}))::integer
{%- endmacro %}

{# A term of a record's benefit: its own, or else the setting for all. #}
{% macro qxdb_term(name, has_setting=true, kind="date") -%}
    coalesce(
        {{ "__%s," % name if "__" ~ name in record_columns() }}
        {{ setting(name) if has_setting else "null::" ~ kind }}
    )
{%- endmacro %}

{# One row per row of `dates` and record that is on cover at the end of its `__day`, with what
   becomes of the life by its `__other` day. Amounts and shares of a life are in whole units. #}
{% macro qxdb_records_in_force(dates) -%}
{%- set life = "id, sex, birth_date, __day, __other" %}
{%- set on_day = "(entry_date <= __day and coalesce(exit_date >= __day, true))" %}
{%- set on_other = on_day | replace("__day", "__other") %}
{%- set units = "round(amount::double * 1e4)::bigint" if weights()[1:] else none %}
{%- set on_death = qxdb_term("benefit") ~ " != 'annuity'" if qxdb_has("death_benefits") else "false" %}
{%- set own = ["birth_date", "__day", "__other"] %}
{%- for name in record_columns() if name.startswith("__") %}{% do own.append(name) %}{% endfor %}
with
__counted as not materialized (from {{ ref("repeated_records") }} where {{ not_replaced() }}),

__repeated as (
    select
        *, {{ "struct_pack(%s) as __segment," % segments() | join(", ") if segments() }}
        {{ on_death }} as __on_death
    from __counted
    left join (select id, sex, birth_date, min(exit_date) as __death from __counted where died group by all) using (id, sex, birth_date)
    cross join {{ dates }}
),

__held as (from __repeated where {{ on_day }} and coalesce(__death > __day, true)),

-- As for exposure, a life is in the segment of its latest entry, and as select as its latest issue.
__lives as (
    select
        {{ life }}, count(*) as __records,
        {% if segments() %}{{ latest_segment() }} as __life_segment,{% endif %}
        max({'day': __issued, 'age': __issued_age}) as __latest
    from (
        select {{ life }}, entry_date, {{ "amount," if units }} {{ "__segment as segment," if segments() }}
            {{ qxdb_issue_date() }} as __issued, {{ qxdb_issue_age() }} as __issued_age
        from __held
    )
    group by {{ life }}
),

__fates as (
    select
        {{ life }},
        bool_or({{ on_other }} and coalesce(__death > __other, true)) as __stays,
        bool_or({{ on_day }} != {{ on_other }}) as __changes
    from __repeated
    group by {{ life }}
)

select
    {{ packed_keys() }}, {{ own | join(", ") }}, {{ qxdb_issue_date() }} as __issued,
    {{ qxdb_issue_date() }} as __selected, {{ qxdb_issue_age() }} as __selected_age,
    {{ on_death }} as __on_death,
    720720::bigint as __share, {{ units or "720720::bigint" }} as __units, {{ units ~ "::hugeint" if units else "720720::bigint" }} as __life_units,
    {{ on_other }} and not (died and exit_date = __other) as __stays,
    false as __changes,
    died and exit_date <= __other as __dies
from (from {{ ref("stg_policies") }} {{ without_repeated_ids(ref("repeated_records")) }}), {{ dates }}
where {{ on_day }} and not (died and exit_date = __day)

union all

select
    sex, {{ "__life_segment," if segments() }} {{ own | join(", ") }}, {{ qxdb_issue_date() }},
    __latest.day, __latest.age,
    __on_death,
    720720 // __records,
    {{ units or "720720 // __records" }},
    sum({{ units or "720720 // __records" }}) over (partition by {{ life }}, __on_death) {{- "::bigint" if not units }},
    __stays, __changes, coalesce(__death <= __other, false)
from __held join __lives using ({{ life }}) join __fates using ({{ life }})
{%- endmacro %}

{# What `qxdb_records_in_force` gives, as the benefits of `value_benefits`: as they stand at the end of
   each row's day `__at`, and apart for each value of the columns `apart`.

   Lives whose ages and periods agree in whole years are one row, with their mean by amount. #}
{% macro qxdb_benefit_points(records, apart=[]) -%}
{%- set units = "__units::hugeint" if weights()[1:] else "__units" %}
{%- set scale = "1e4" if weights()[1:] else "720720" %}
{%- set by_issue_age = qxdb_by_issue_age() %}
{%- set kinds, means = {}, {} %}
{%- if qxdb_has("death_benefits") %}{% do kinds.update(cover_on_death="__on_death") %}{% endif %}
{%- if "__indexation" in record_columns() %}{% do kinds.update(cover_indexation="__indexation") %}{% endif %}
{%- if qxdb_has("periods") %}
    {%- do means.update(
        cover_start="greatest(__start - __now, 0)",
        cover_guarantee_end="if(not __on_death and __certain > greatest(__start, __now), __certain - __now, 0)",
        cover_end="if(__end < __now, 0, __end - __now)",
    ) %}
{%- endif %}
{%- if qxdb_has("reversions") %}
    {%- set spouse = qxdb_term("spouse_birth_date", false) %}
    {%- do kinds.update(
        cover_reversion="__reverting",
        cover_same_sex="coalesce(__reverting > 0 and %s = sex, false)" % qxdb_term("spouse_sex", false, "varchar"),
    ) %}
    {%- do means.update(cover_age_gap="if(__reverting > 0, __born - %s, null)" % qxdb_clock(spouse)) %}
{%- endif %}
{%- if qxdb_has("selection") %}
    {%- set is_select = "__now - %s < 372 * (select max(age - issue_age) + 1 from %s)" % (qxdb_clock("__selected"), ref("select_factors")) %}
    {%- do kinds.update(cover_issue_age="if(%s, __selected_age, null)" % is_select) %}
    {%- do means.update(cover_duration="if(%s, __now - %s, null)" % (is_select, qxdb_clock("__selected"))) %}
{%- endif %}
{%- set lines = {"issue_age": "least(__selected_age, age)"} if by_issue_age else {} %}
{%- set cell = [packed(), "day", "age", "birthday_year"] + apart + lines | list + kinds | list %}
with
__started as (
    select
        *, {{ qxdb_clock("__at + 1") }} as __now
        {%- if qxdb_has("reversions") %}, if(__on_death, 0, {{ qxdb_term("reversion") }}) as __reverting{% endif %}
        {%- if qxdb_has("periods") %},
        if(__on_death, {{ qxdb_clock("__issued") }}, coalesce(
            {{ qxdb_clock(qxdb_term("retirement_date", false)) }},
            greatest({{ qxdb_clock("__issued") }}, {{ qxdb_clock("birth_date") }} + round(372 * {{ qxdb_term("retirement_age") }})::integer)
        )) as __start
        {%- endif %}
    from {{ records }}
),

__dated as (
    select
        *
        {%- if qxdb_has("periods") %},
        coalesce({{ qxdb_clock(qxdb_term("guarantee_end", false) ~ " + 1") }}, __start + round(372 * {{ qxdb_term("guarantee_years") }})::integer) as __certain,
        coalesce({{ qxdb_clock(qxdb_term("term_end", false) ~ " + 1") }}, __start + round(372 * nullif({{ qxdb_term("term_years") }}, 0))::integer) as __end
        {%- endif %}
    from __started
),

-- An age is worked out once for each date of birth. 133590 is 365 times 366.
__ages as (
    select
        * {{- " exclude (__at)" if not apart }},
        {{ qxdb_clock("birth_date") }} as __born,
        (day - {{ birthday("birth_date", "birthday_year") }})
            * (133590 // ({{ birthday("birth_date", "birthday_year + 1") }} - {{ birthday("birth_date", "birthday_year") }})) as __of_age
    from (
        select *, __at + 1 as day, {{ age_on("day", "birth_date") }}::integer as age, year(birth_date) + age as birthday_year
        from
            (select distinct birth_date from {{ ref("stg_policies") }}),
            {% if apart %}
            (select unnest([{{ setting("valuation_date") }}] || {{ setting("earlier_valuations") }}::date[]) as __at)
            {% else %}
            (select {{ setting("valuation_date") }} as __at)
            {% endif %}
    )
),

__terms as (
    select
        * {%- for name, value in dict(lines, **dict(kinds, **means)).items() %}, {{ value }} as {{ name }}{% endfor %}
    from __dated join __ages using (birth_date {{- ", __at" if apart }})
),

__cells as (
    select
        {{ cell | join(", ") }},
        sum(__share) / 720720 as lives,
        sum(__units) / {{ scale }} as amount,
        {% if not apart %}sum(__units * __life_units) / {{ scale }} / {{ scale }} as cover_squares,{% endif %}
        {% for name in means %}
            coalesce(sum({{ units }} * {{ name }}) / nullif(sum(__units), 0), min({{ name }})) / 372 as {{ name }},
        {% endfor %}
        coalesce(sum({{ units }} * __of_age) / nullif(sum(__units), 0), min(__of_age)) / 133590 as of_age
    from __terms
    group by {{ cell | join(", ") }} {%- for name in means %}, ceil(__terms.{{ name }} / 372){% endfor %}
    {% if not apart %}
    -- A segment with nobody in force still has its row.
    union all by name
    select
        {{ packed_keys() }}, {{ setting("valuation_date") }} + 1 as day, 65 as age, year({{ setting("valuation_date") }} + 1) - 65 as birthday_year,
        {{ "65 as issue_age," if by_issue_age }} 0 as lives, 0 as amount, 0 as cover_squares, 0 as of_age
    from {{ ref("spell_totals") }}
    {% endif %}
)

select
    {{ unpacked_keys() }}, {% for name in lines | list + apart %}{{ name }}, {% endfor %}
    basis, (age + older)::integer as age, year::integer as year, share * lives as lives, share * amount as amount
    {{- ", share * cover_squares as cover_squares" if not apart }}
    {%- for name in kinds | list + means | list %}, {{ name }}{% endfor %}
from ({{ qxdb_corners("__cells") }})
where share > 0
{%- endmacro %}
