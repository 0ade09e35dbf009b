-- One row per key and random future: the reserve on that path of the forecast, with the sizes of
-- the risks that do not depend on the path.
{% set fitted, portfolio = ref("fitted_rates"), qxdb_parent("portfolio_rates") %}

with
    benefits as ({{ qxdb_benefits("__is_valued") }}),

    {{ qxdb_tables() }},

    -- What a segment's interval has beyond the portfolio's: the error in its own ratio.
    own_errors as (
        {% if portfolio and qxdb_segments() %}
            select
                {{ key_columns() }},
                age,
                year,
                q,
                q as q_lower,
                1 - pow(1 - q, exp(sqrt(greatest(pow(q_width, 2) - pow(q_shared, 2), 0)))) as q_upper
            from (select *, {{ qxdb_log_width() }} as q_width from {{ fitted }})
            natural join
                (select {{ key_columns() }}, age, year, {{ qxdb_log_width() }} as q_shared from {{ portfolio }})
        {% else %}select 0 as age, 0.5 as q
        {% endif %}
    ),

    sizes as (
        from
            reserve_sensitivities(
                'benefits',
                {{ qxdb_table_names() }},
                'own_errors',
                level := {{ setting("confidence_level") }},
                by_instalment := {{ qxdb_annuities_only() }},
                interest := {{ setting("interest") }},
                {{ qxdb_terms() }}
            )
    ),

    paths as (
        select * exclude (reserve), sum(reserve order by reserve) as __value
        from ({{ qxdb_discounted(ref("qxdb_path_payments")) }})
        group by all
    )

-- Path 0 is the table's own, and corrects the others for taking a year's survival as linear.
select * exclude (__value, __own), coalesce(reserve * __value / nullif(__own, 0), 0) as reserve_on_path
from (from paths where reserve_path > 0)
natural join
    (select * exclude (reserve_path, reserve_normal) rename(__value as __own) from paths where reserve_path = 0)
natural join sizes
