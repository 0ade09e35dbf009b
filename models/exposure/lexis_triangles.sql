-- One row per sex, segment, age, calendar year and year of birth with any exposure.
-- A year has two triangles: before the birthday, and from it.
--
-- Its tests need these, whatever is selected:
-- depends_on: {{ ref("record_totals") }} {{ ref("spell_totals") }}
{{ config(meta={"publish": true}) }}

{% set key, weights = packed(), weights() %}

with
{{ qxdb_triangles(ref("signed_spells"), "birth_date", key, weights, leap_day_falls_on_1_march=true) }},

deaths as (
    select
        {{ key }}, age, year(last_day) as year, cohort
        {%- for w, weight, _ in weights %},
        sum(sign * {{ weight }}) as died{{ w }},
        sum(sign * {{ weight }} * ({{ birthday("birth_date", "cohort + age + 1") }} - last_day - 1)) as unlived{{ w }}
        {%- endfor %}
    from (select *, {{ age_on("last_day", "birth_date") }} as age from spells where died)
    group by all
),

cells as (
    select
        {{ key }}, age::integer as age, {{ qxdb_cell_year("year") }} as year,
        {{ qxdb_cell_year("year") }} - (triangles.year - cohort)::integer as cohort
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
