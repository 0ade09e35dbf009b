-- One row per sex, segment, age, calendar year and year of birth with any exposure.
--
-- A spell is +1 from its first day on, and -1 from the day after its last. Each such event counts
-- for the rest of its own year, and for the whole of every later year, which running sums carry
-- along the cohort. A year has two triangles: before the birthday, and from it.
--
-- Its tests need these, whatever is selected:
-- depends_on: {{ ref("record_totals") }} {{ ref("spell_totals") }}
{{ config(materialized="kept", meta={"publish": true}) }}

{% set key, weights = packed(), weights() %}

with
spells as materialized (
    select
        {{ packed_keys() }}, birth_date, first_day, last_day, died {{- ", amount" if weights[1:] }},
        year(birth_date)::smallint as cohort,
        {{ days_before_birthday("birth_date", leap=false) }}::smallint as common_birthday,
        {{ days_before_birthday("birth_date", leap=true) }}::smallint as leap_birthday
    from {{ ref("spells") }}
),

events as (
    select
        *,
        year(day) as year,
        dayofyear(day) - 1 as days_gone,
        greatest(if({{ is_leap("year") }}, leap_birthday, common_birthday) - days_gone, 0) as days_to_birthday
    from (select *, first_day as day, 1 as sign from spells union all select *, last_day + 1, -1 from spells)
),

changes as (
    select
        {{ key }}, cohort, year
        {%- for w, weight, _ in weights %},
        sum(sign * {{ weight }}) as lives{{ w }},
        sum(sign * {{ weight }} * days_gone) as gone{{ w }},
        sum(sign * {{ weight }} * days_to_birthday) as to_birthday{{ w }},
        sum(sign * {{ weight }} * common_birthday) as common{{ w }},
        sum(sign * {{ weight }} * leap_birthday) as leap{{ w }}
        {%- endfor %}
    from events
    group by all
),

cohort_years as (
    select {{ key }}, cohort, unnest(generate_series(min(year), max(year))) as year
    from changes
    group by {{ key }}, cohort
),

days as (
    select
        {{ key }}, cohort, year, {{ days_in_year("year") }} as year_length
        {%- for w, _, _ in weights %},
        year_length * sum(lives{{ w }}) over until_now - coalesce(gone{{ w }}, 0) as in_year{{ w }},
        coalesce(to_birthday{{ w }}, 0)
            + coalesce(if(year_length = 366, sum(leap{{ w }}) over earlier, sum(common{{ w }}) over earlier), 0)
            as before_birthday{{ w }}
        {%- endfor %}
    from cohort_years left join changes using ({{ key }}, cohort, year)
    window
        until_now as (partition by {{ key }}, cohort order by year rows unbounded preceding),
        earlier as (partition by {{ key }}, cohort order by year rows between unbounded preceding and 1 preceding)
),

triangles as (
    select
        {{ key }}, year - cohort - is_before::integer as age, year, cohort, year_length
        {%- for w, _, _ in weights %},
        if(is_before, before_birthday{{ w }}, in_year{{ w }} - before_birthday{{ w }}) as days{{ w }}
        {%- endfor %}
    from days, (values (true), (false)) as halves (is_before)
),

deaths as (
    select
        {{ key }}, age, year(last_day) as year, cohort
        {%- for w, weight, _ in weights %},
        sum({{ weight }}) as died{{ w }},
        sum({{ weight }} * ({{ birthday("birth_date", "cohort + age + 1") }} - last_day - 1)) as unlived{{ w }}
        {%- endfor %}
    from (select *, {{ age_on("last_day", "birth_date") }} as age from spells where died)
    group by all
),

cells as (
    select
        {{ key }}, age::integer as age, year::integer as year, cohort::integer as cohort
        {%- for w, _, scale in weights %},
        coalesce(died{{ w }}, 0){{ " / " ~ scale if w else "::bigint" }} as deaths{{ w }},
        days{{ w }} / year_length / {{ scale }} as exposure{{ w }},
        (days{{ w }} + coalesce(unlived{{ w }}, 0)) / year_length / {{ scale }} as initial_exposure{{ w }}
        {%- endfor %}
    from triangles left join deaths using ({{ key }}, age, year, cohort)
    where days > 0
)

select {{ unpacked_keys() }}, * exclude ({{ key }})
from cells
order by {{ key }}, year, age, cohort
