-- One row per key, method, origin and later year: how far a forecast of the reference that was made
-- 5, 10 or 20 years before its end was from what came, at ages 60 to 89.
{{ config(meta={"publish": true}) }}

with
history as (from {{ ref("reference_history") }}),

usual as (from history where not list_contains({{ setting("exclude_years") }}, year)),

origins as (
    select distinct year as origin from usual
    where (select max(year) from usual) - year in (5, 10, 20) and year - (select min(year) from history) >= 9
),

cut as (from history, origins where year <= origin),

-- Lee-Carter needs counts, so rates that have none are given equal exposures.
counted as (select * replace (coalesce(deaths, 1e5 * mu) as deaths, coalesce(exposure, 1e5) as exposure) from cut),

forecasts as (
    select 'chosen' as method, * from ({{ qxdb_projected("cut", 25, {"on_error": "'skip'"}) }})
    union all by name
    select 'lee_carter' as method, * exclude (width, last_year, cohort)
    from project_gapc('counted', horizon := 25, level := {{ setting("confidence_level") }}, on_error := 'skip')
    union all by name
    select 'random_walk' as method, * exclude (width, last_year, cohort)
    from project_random_walk('cut', horizon := 25, level := {{ setting("confidence_level") }}, on_error := 'skip')
),

-- An outcome is inside the interval once the chance in its own deaths is allowed for.
compared as (
    select
        * exclude (deaths, exposure, q, q_lower, q_upper),
        coalesce(exposure, 1) as __weight,
        abs(ln(mu / nullif(__came, 0))) as __error,
        (ln(ln(1 - q_upper) / ln(1 - q_lower)) / 2) ^ 2
            + coalesce({{ setting("normal_quantile") }} ^ 2 / deaths, 0) as __reach
    from (from forecasts where q_lower > 0 and q_upper < 1 or q_lower is null)
    natural join (select * rename (mu as __came) from usual)
    where year > origin and (age between 60 and 89 or (select max(age) from history) < 60)
)

select
    * exclude (age, mu, __came, __weight, __error, __reach),
    sum(__weight * mu order by age) / nullif(sum(__weight * __came order by age), 0) as forecast_over_actual,
    avg(__error order by age) as log_error,
    avg((__error ^ 2 <= __reach)::integer) as coverage
from compared
group by all
order by all
