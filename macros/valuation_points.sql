{# From the records in force to the benefits of `value_benefits`, at the points of a table's grid. #}
{# Whether the table has a line for each age at issue, which is not a segment. #}
{% macro qxdb_by_issue_age() %}
    {% set columns = [] if qxdb_wrote("mortality_table") else qxdb_columns(ref("mortality_table")) %}
    {{ return("issue_age" in columns and "issue_age" not in record_columns()) }}
{% endmacro %}

{# A date on a clock that has 372 ticks a year, so that each anniversary is whole years on. #}
{% macro qxdb_clock(day) -%} (372 * year({{ day }}) + 31 * month({{ day }}) + day({{ day }}))::integer {%- endmacro %}

{# Lives are one point if they have the same kind of benefit, and the same times in whole years. #}
{% macro qxdb_cover_kinds() -%}
    cover_on_death, cover_indexation, cover_reversion, cover_same_sex, cover_issue_age
{%- endmacro %}

{% macro qxdb_cover_times() %}
    {{ return(["cover_start", "cover_guarantee_end", "cover_end", "cover_age_gap", "cover_duration"]) }}
{% endmacro %}

{% macro qxdb_mean(value, weight) -%}
    coalesce(sum({{ weight }}::hugeint * {{ value }}) / nullif(sum({{ weight }}), 0), min({{ value }}))
{%- endmacro %}

{# CTEs that end in `covers`: each record with its exact age, score and terms. `records` are those of
   `qxdb_records_in_force`, each with the day `__at`, one of those of `dates`, at whose end it is valued. #}
{% macro qxdb_covers(records, dates) -%}
    {%- set line = "issue_age," if qxdb_by_issue_age() else "" %}
    {%- set factors = qxdb_parent("select_factors") %}
    -- An age is worked out once for each date of birth. A year of age has 365 times 366 parts.
    ages as (
        select
            *,
            {{ qxdb_clock("birth_date") }} as __born,
            {{ qxdb_clock("day") }} as __now,
            (day - {{ birthday("birth_date", "birthday_year") }}) * divide(
                365 * 366,
                {{ birthday("birth_date", "birthday_year + 1") }} - {{ birthday("birth_date", "birthday_year") }}
            ) as __past_birthday
        from
            (
                select
                    *,
                    __at + 1 as day,
                    {{ age_on("day", "birth_date") }}::integer as age,
                    year(birth_date) + age as birthday_year
                from
                    (select distinct birth_date from {{ ref("stg_policies") }}), (select __day as __at from {{ dates }})
            )
    ),

    -- A benefit starts at issue, or at retirement if that is later. Its periods run from then.
    periods as (
        select
            *,
            coalesce(
                {{ qxdb_clock(qxdb_term("retirement_date", "null::date")) }},
                __born + round(372 * {{ qxdb_term("retirement_age", "retirement_age") }})::integer
            ) as __retires,
            greatest({{ qxdb_clock("__issued") }}, if(__on_death, null, __retires)) as __starts,
            coalesce(
                {{ qxdb_clock(qxdb_term("guarantee_end", "null::date") ~ " + 1") }},
                __starts + round(372 * {{ qxdb_term("guarantee_years", "guarantee_years") }})::integer
            ) as __certain_until,
            coalesce(
                {{ qxdb_clock(qxdb_term("term_end", "null::date") ~ " + 1") }},
                __starts + round(372 * nullif({{ qxdb_term("term_years", "term_years") }}, 0))::integer
            ) as __ends,
            __now - {{ qxdb_clock("__selected") }} as __since_issue
        from ({{ qxdb_scored(records) }})
        join ages using (birth_date, __at)
        cross join {{ setting("retirement_age, guarantee_years, term_years, reversion") }}
    ),

    covers as (
        select
            *,
            {{ "least(__selected_age, age) as issue_age," if line }}
            round(1e6 * __score)::bigint as __millionths,
            __on_death as cover_on_death,
            {{ qxdb_term("indexation", "null::double") }} as cover_indexation,
            if(__on_death, 0, {{ qxdb_term("reversion", "reversion") }}) as cover_reversion,
            coalesce(
                cover_reversion > 0 and {{ qxdb_term("spouse_sex", "null::varchar") }} = sex, false
            ) as cover_same_sex,
            if(__since_issue < 372 * select_years, __selected_age, null) as cover_issue_age,
            greatest(__starts - __now, 0) as cover_start,
            if(
                not __on_death and __certain_until > greatest(__starts, __now), __certain_until - __now, 0
            ) as cover_guarantee_end,
            if(__ends < __now, 0, __ends - __now) as cover_end,
            if(
                cover_reversion > 0, __born - {{ qxdb_clock(qxdb_term("spouse_birth_date", "null::date")) }}, null
            ) as cover_age_gap,
            if(cover_issue_age is null, null, __since_issue) as cover_duration
        from
            periods,
            (
                select
                    {{ "max(age - issue_age) + 1 as select_years from " ~ factors if factors else "0 as select_years" }}
            )
    )
{%- endmacro %}

{# The covers, added up and shared between whole ages and years. Each record has a `reserve_group`. #}
{% macro qxdb_valuation_points(records, dates) -%}
    {%- set line = "issue_age," if qxdb_by_issue_age() else "" %}
    {#- In millionths: twice SCORE_STEP in udfs/valuation/legs.py. #}
    {%- set score_band = 600000 %}
    {%- set cell = packed() ~ ", reserve_group, day, age, birthday_year, " ~ line ~ qxdb_cover_kinds() %}
    with
        {{ qxdb_covers(records, dates) }},

        {% set squares = "(__units::hugeint * __life_units)" %}
        cells as (
            select
                {{ cell }},
                sum(__share) / {{ qxdb_life_parts() }} as lives,
                sum(__units) / {{ qxdb_amount_parts() }} as amount,
                {{ qxdb_mean("__millionths", "__units") }} / 1e6 as cover_score,
                greatest(
                    {{ qxdb_mean("(__millionths * __millionths)", "__units") }} / 1e12 - pow(cover_score, 2), 0
                ) as cover_score_variance,
                sum({{ squares }}) / {{ qxdb_amount_parts() ** 2 }} as cover_squares,
                {% for time in qxdb_cover_times() %} {{ qxdb_mean(time, "__units") }} / 372 as {{ time }}, {% endfor %}
                {% for total, weight in (("amount", "__units"), ("lives", "__share"), ("cover_squares", squares)) %}
                    {{ qxdb_mean("__past_birthday", weight if qxdb_annuities_only() else "__units") }}
                    / (365 * 366) as __fraction_{{ total }},
                {% endfor %}
            from covers
            group by
                {{ cell }},
                round(__millionths / {{ score_band }})
                {% for time in qxdb_cover_times() %}, ceil(covers.{{ time }} / 372){% endfor %}
        ),

        corners as (
            -- A table by calendar year has a life of exactly each age on each 1 January.
            select
                *,
                'period' as basis,
                year(day) + later as year,
                abs(1 - later - (dayofyear(day) - 1) / (365 + {{ leap("year(day)") }})) as share_of_year
            from cells, range(2) as next_age(older), range(2) as next_year(later)
            union all by name
            -- A table by generation has it on each birthday.
            select *, 'cohort' as basis, birthday_year + older as year, 1 as share_of_year
            from cells, range(2) as next_age(older)
        )

    select
        {{ unpacked_keys() }},
        {{ line }} reserve_group,
        basis,
        (age + older)::integer as age,
        year::integer as year,
        {% for total in ("lives", "amount", "cover_squares") %}
            share_of_year * abs(1 - older - __fraction_{{ total }}) * {{ total }} as {{ total }},
        {% endfor %}
        {{ qxdb_cover_kinds() }},
        cover_score,
        cover_score_variance,
        {{ qxdb_cover_times() | join(", ") }}
    from corners
    where share_of_year * abs(1 - older - __fraction_lives) > 0
{%- endmacro %}
