-- One row per key and part of the risk: how far the cost of the benefits could move in one year.
-- The rows whose keys are NULL are for the whole portfolio. See docs/methods/one-year.md.
{{ config(meta={"publish": true}) }}

{% set scores = qxdb_parent("qxdb_scores") %}
{% set rating_error = "(select coalesce(max(money_error), 0) from %s)" % scores if scores else 0 %}
{% set normal_995, most_skew = 2.5758293035489, 6 %}
{% set effects = "reserve_forecast, reserve_table, reserve_deaths" %}
{% set sizes = "reserve_chance, reserve_level, reserve_own_slope, reserve_spouse_slope" %}
{% set charges = "reserve_longevity, reserve_mortality" %}
{% set sums = ["__variance", "__third_moment", "__segment_variance", "reserve"] %}

with
    benefits as ({{ qxdb_benefits("__is_valued") }}),

    {{ qxdb_tables() }},

    found as (
        from
            revision_effects(
                'benefits',
                {{ qxdb_table_names() }},
                '{{ ref("qxdb_revised_tables") }}',
                interest := {{ setting("interest") }},
                {{ qxdb_terms() }}
            )
    ),

    -- Next year's share of all the exposure: so much of the error in a rating or a segment comes out.
    learnt as (
        select lives / (lives + (select sum(exposure order by exposure) from {{ ref("portfolio_cells") }})) as share
        from
            (
                select sum(lives order by cover_point) / count(distinct basis) as lives
                from {{ ref("qxdb_covered_points") }}
            )
    ),

    -- The amounts within a point differ, which is taken as lognormal, and adds to the skew.
    spreads as (
        select
            * exclude ({{ qxdb_benefit_columns() }}, lives, __is_valued),
            sum(lives * pow(cover_squares / amount, 3) order by cover_point)
            / nullif(sum(pow(cover_squares, 2) / amount order by cover_point), 0) as __spread
        from {{ ref("qxdb_covered_points") }}
        where amount > 0
        group by all
    ),

    keys as (
        select
            * exclude (
                reserve_path,
                reserve_on_path,
                reserve_normal,
                reserve_solvency_ii,
                {{ sizes }},
                __spread
            ) replace (
                if(reserve = 0, 0, __variance) as __variance, __third_moment * coalesce(__spread, 1) as __third_moment
            ),
            pow(reserve_level, 2) * (from learnt) as __segment_variance,
            reserve_own_slope * {{ rating_error }} * sqrt((from learnt)) as __rating
        from (from {{ ref("reserve_paths") }} where reserve_path = 1)
        natural left join spreads
        natural left join
            (
                select distinct
                    * exclude (reserve_source, {{ effects }})
                    rename(reserve_variance as __variance, reserve_third_moment as __third_moment)
                from found
            )
    ),

    effects as (
        select * exclude (reserve_variance, reserve_third_moment)
        from found
        union all by name
        select
            * exclude ({{ sums | join(", ") }}, {{ charges }}, __rating),
            'rating' as reserve_source,
            0 as reserve_forecast,
            __rating as reserve_table,
            0 as reserve_deaths
        from keys
    ),

    -- Each key, and then the whole: that is unknown if any key is.
    groups as (
        {% for is_whole in (false, true) %}
            select
                {% if not is_whole %} * exclude ({{ sums | join(", ") }}, {{ charges }}, __rating), {% endif %}
                {{ is_whole }} as __is_whole,
                count(__variance) = count(*) as __is_known,
                {% for name in sums %} sum({{ name }} order by {{ name }}) as {{ name }}, {% endfor %}
                {{ qxdb_standard_formula() }} as standard_formula
            from keys
            group by all {{ "union all by name" if not is_whole }}
        {% endfor %}
    ),

    sources as (
        select *, false as __is_whole
        from effects
        union all by name
        select
            reserve_source,
            true as __is_whole,
            {% for name in effects.split(", ") %} sum({{ name }} order by {{ name }}) as {{ name }}, {% endfor %}
        from effects
        group by all
    ),

    -- The sources are unrelated, so their squares add up.
    variances as (
        select
            * exclude (reserve_source, {{ effects }}),
            {% for name, term in (
                ("forecast", "pow(reserve_forecast, 2)"),
                ("table", "pow(reserve_table, 2)"),
                ("deaths", "pow(reserve_deaths, 2)"),
                ("all", "pow(reserve_forecast + reserve_table + reserve_deaths, 2)"),
                ("seen", "if(reserve_source like 'chance%', pow(reserve_deaths, 2), 0)"),
                ("passed_on", "if(reserve_source like 'chance%', reserve_deaths * reserve_table, 0)"),
            ) %}
                sum({{ term }} order by reserve_source) as __{{ name }},
            {% endfor %}
        from sources
        group by all
    ),

    -- A union by name, as NULL keys would not join.
    joined as (
        {% set measures = sums + ["__is_known", "standard_formula", "__forecast", "__table", "__deaths", "__all", "__seen", "__passed_on"] %}
        select
            * exclude ({{ measures | join(", ") }}),
            {% for name in measures %} max({{ name }}) as {{ name }}, {% endfor %}
        from
            (
                from groups
                union all by name
                from variances
            )
        group by all
    ),

    parts as (
        select
            *,
            greatest(__variance - __seen, 0) as __unseen,
            sqrt(
                case
                    reserve_part
                    when 'forecast'
                    then __forecast
                    when 'table'
                    then __table + __segment_variance
                    when 'deaths'
                    then __deaths + __unseen
                    else __all + __unseen + __segment_variance
                end
            ) as __std_error,
            -- Only the year's deaths are skewed. Through the refit, each costs more than itself.
            case
                reserve_part when 'deaths' then 1 when 'all' then 1 + __passed_on / nullif(__variance, 0) else 0
            end as __cost,
            least(
                greatest(coalesce(__third_moment * pow(__cost / nullif(__std_error, 0), 3), 0), -{{ most_skew }}),
                {{ most_skew }}
            ) as __skew
        from joined, (values ('forecast'), ('table'), ('deaths'), ('all')) as parts(reserve_part)
    )

select
    columns(lambda __c: not starts_with(__c, '__') and __c not in ('reserve_part', 'reserve', 'standard_formula')),
    reserve_part,
    reserve,
    if(__is_known, __std_error, null) as std_error,
    -- The quantile of a gamma distribution with that skew, by Wilson and Hilferty's formula.
    std_error * if(
        abs(__skew) < 1e-6,
        {{ normal_995 }},
        2 / __skew * (pow(greatest(1 - pow(__skew, 2) / 36 + __skew * {{ normal_995 }} / 6, 0), 3) - 1)
    ) as capital,
    standard_formula
from parts
where reserve is not null
order by all
