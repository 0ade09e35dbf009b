-- One row per sex, segment, age x and year t with a death: the estimator of Guibert & Planchet,
-- section 5, as printed. It takes every life still observed in t or later, weights their deaths
-- at age x by Kaplan-Meier on age, and adds the weights of those who died in t.

{% set key = packed() %}

with
last_years as (
    -- From snapshots, any life can have several spells. Otherwise only those that were merged do.
    {% set merged, all_spells = ref("merged_records"), ref("spells") %}
    select id, sex, birth_date, year(max(last_day)) as last_year
    from {{ all_spells if qxdb_from_snapshots() else merged }}
    group by all
),

-- A moment of life is its age and the days since that birthday, as one number.
spells as materialized (
    select
        {{ key }}, died, coalesce(last_year, year(last_day))::smallint as year
        {%- for day in ("first_day", "last_day") %},
        (400 * {{ day }}_age + ({{ day }} - {{ birthday("birth_date", "year(birth_date) + " ~ day ~ "_age") }}))::integer as {{ day }}_moment
        {%- endfor %}
    from (
        select
            id, {{ packed_keys() }}, birth_date, first_day, last_day, died,
            {{ age_on("first_day", "birth_date") }} as first_day_age,
            {{ age_on("last_day", "birth_date") }} as last_day_age
        from {{ ref("spells") }}
    ) left join last_years using (id, sex, birth_date)
),

steps as (
    select {{ key }}, year, moment, sum(change)::integer as change, sum(deaths)::integer as deaths
    from (
        select {{ key }}, year, first_day_moment as moment, 1 as change, 0 as deaths from spells
        union all select {{ key }}, year, last_day_moment + 1, -1, 0 from spells
        union all select {{ key }}, year, last_day_moment, 0, 1 from spells where died
    )
    group by all
),

-- Each step holds for its life's last year, and for every earlier one.
from_year as (
    select
        {{ key }}, moment, year, coalesce(deaths, 0) as in_year,
        (sum(change) over later)::integer as change,
        (sum(deaths) over later)::integer as d
    from (
        select {{ key }}, moment, unnest(generate_series(year((select first_day from {{ qxdb_observed_days() }})), max(year)))::smallint as year
        from steps
        group by {{ key }}, moment
    ) left join steps using ({{ key }}, moment, year)
    window later as (partition by {{ key }}, moment order by year desc rows unbounded preceding)
),

at_risk as (
    select *, sum(change) over (partition by {{ key }}, year order by moment rows unbounded preceding)::double as n
    from from_year
),

-- From the last moment of the age back to its first: die now, or survive and die later.
cells as (
    select
        {{ key }}, moment // 400 as age, year::integer as year,
        list_reduce(
            list({'q': in_year / n, 'variance': in_year / (n * n), 'survival': 1 - d / n} order by moment desc),
            lambda later, now: {
                'q': now.q + now.survival * later.q,
                'variance': now.variance + now.survival * now.survival * later.variance,
                'survival': now.survival
            }
        ) as total
    from at_risk
    where d > 0
    group by all
    having sum(in_year) > 0
)

select {{ unpacked_keys() }}, age, {{ qxdb_cell_year("year") }} as year, least(total.q, 1) as q, total.variance as q_variance from cells
