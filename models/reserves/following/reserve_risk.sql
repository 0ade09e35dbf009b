-- One row per key and part of the risk: how far the present value of the payments could be from the
-- reserve, over the whole run-off. The rows whose keys are NULL are for the whole portfolio.
{{ config(meta={"publish": true}) }}

{% set sizes = "reserve_chance, reserve_level, reserve_own_slope, reserve_spouse_slope" %}
{% set sizes = sizes ~ ", reserve_longevity, reserve_mortality" %}
{% set measure, slope = ("reserve", "reserve") if qxdb_annuities_only() else ("level", "reserve_own_slope") %}
{% set drawn = "reserve_path, reserve_on_path, reserve_normal" %}
{% set scores = qxdb_parent("qxdb_scores") %}
{# The error in the lives' ratings, which every key shares. #}
{% set rating_error = "(select coalesce(max(money_error), 0) from %s)" % scores if scores else 0 %}
{% set tail = "(1 - " ~ setting("confidence_level") ~ ") / 2" %}

with
    -- The error of the portfolio's table, which its segments share.
    shared as (
        select
            * exclude (method, quantity, age, year, estimate, cv, lower, median, upper, relative_dispersion, refits),
            cv as __cv
        from {{ ref("estimation_risk") }}
        natural semi join
            (
                select * exclude ({{ recipe() }}, edf, aic, failure, warnings)
                from {{ ref("candidate_fits") }}
                where chosen
            )
        where quantity = '{{ measure }}'
    ),

    -- A key's reserve moves with its own sex's table, and with the other's. Death benefits move against
    -- annuities, so the errors keep their signs.
    errors as (
        select
            * exclude (__spouse_cv),
            if(reserve = 0, 0, {{ slope }} * __cv) as __own,
            if(reserve = 0, 0, reserve_spouse_slope * coalesce(nullif(__spouse_cv, 0), __cv)) as __spouse
        from (select * exclude ({{ drawn }}) from {{ ref("reserve_paths") }} where reserve_path = 1)
        natural left join shared
        natural left join (select * replace (if(sex = 'F', 'M', 'F') as sex) rename(__cv as __spouse_cv) from shared)
    ),

    keys as (
        select
            * exclude (__own, __spouse),
            pow(__own, 2)
            + pow(__spouse, 2)
            + pow(reserve_level, 2)
            + pow(reserve_own_slope * {{ rating_error }}, 2) as __level,
            pow(reserve_chance, 2) as __chance
        from errors
    ),

    -- Thin segments err together, with the portfolio's table. Large ones err each on its own.
    sexes as (
        select
            if(
                count(__error) = count(*),
                greatest(
                    pow(sum(__error order by __error), 2), sum(pow(__error, 2) + __apart order by __error, __apart)
                ),
                null
            ) as __level,
            sum(__chance order by __chance) as __chance
        from
            (
                select sex, __own as __error, pow(reserve_level, 2) as __apart, pow(reserve_chance, 2) as __chance
                from errors
                union all
                select if(sex = 'F', 'M', 'F'), __spouse, 0, 0
                from errors
            )
        group by sex
    ),

    paths as (
        select * exclude (__cv)
        from {{ ref("reserve_paths") }}
        natural join (select * exclude (reserve, reserve_solvency_ii, {{ sizes }}) from keys)
        union all by name
        select
            reserve_path,
            reserve_normal,
            {% for name in ("reserve_on_path", "reserve") %}
                sum({{ name }} order by {{ name }}) as {{ name }},
            {% endfor %}
            sum(reserve order by reserve) + {{ qxdb_standard_formula() }} as reserve_solvency_ii,
            (select if(count(__level) = count(*), sum(__level order by __level), null) from sexes)
            + pow(sum(reserve_own_slope order by reserve_own_slope) * {{ rating_error }}, 2) as __level,
            (select sum(__chance order by __chance) from sexes) as __chance
        from {{ ref("reserve_paths") }}
        group by reserve_path, reserve_normal
    ),

    outcomes as (
        select
            * exclude ({{ drawn }}, {{ sizes }}, __level, __chance),
            case
                reserve_part
                when 'level'
                then reserve + reserve_normal * sqrt(__level)
                when 'trend'
                then reserve_on_path
                when 'chance'
                then reserve + reserve_normal * sqrt(__chance)
                else reserve_on_path + reserve_normal * sqrt(__level + __chance)
            end as __value
        from paths, (values ('level'), ('trend'), ('chance'), ('all')) as parts(reserve_part)
    ),

    sorted as (
        select * exclude (__value), list_sort(list(__value) filter (__value is not null)) as __values
        from outcomes
        group by all
    )

select
    * exclude (reserve_part, reserve, reserve_solvency_ii, __values),
    reserve_part,
    reserve,
    list_stddev_samp(__values) as std_error,
    {% for name, share in (("lower", tail), ("upper", "1 - " ~ tail), ("reserve_995", 0.995)) %}
        greatest(
            __values[ceil(len(__values) * ({{ share }}) - 1e-9)::integer], if(__values is null, null, 0)
        ) as {{ name }},
    {% endfor %}
    reserve_solvency_ii
from sorted
order by all
