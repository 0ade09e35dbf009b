-- One row per key, table of `compare_with` and kind of benefit: the percentage of that table, and
-- the shift of its ages, that each give the study's reserve. The rows whose keys are NULL are for the
-- whole portfolio.
{{ config(meta={"publish": true}) }}

{% set tried = "q_factor, age_shift, reserve, reserve_on_table" %}

with
    benefits as ({{ qxdb_benefits() }}),

    {{ qxdb_tables() }},

    named as ({{ qxdb_named_tables("compare_with") }}),

    valued as (
        from
            value_on_table(
                'benefits', {{ qxdb_table_names() }}, 'named', interest := {{ setting("interest") }}, {{ qxdb_terms() }}
            )
        where reserve > 0
    ),

    -- A table that lacks a sex has no row for the whole portfolio.
    tried as (
        from valued
        union all by name
        select compared_with, reserve_benefit, q_factor, age_shift, {{ qxdb_sums(["reserve", "reserve_on_table"]) }}
        from valued
        where
            compared_with in (
                select compared_with
                from valued
                group by all
                having count(distinct sex) = (select count(distinct sex) from benefits where amount > 0)
            )
        group by all
    ),

    lines as (
        select
            * exclude ({{ tried }}),
            max(reserve) as reserve,
            max(reserve_on_table) filter (q_factor = 1 and age_shift = 0) as reserve_on_table,
            list([ln(q_factor), reserve_on_table - reserve] order by q_factor) filter (age_shift = 0) as __by_factor,
            list([age_shift, reserve_on_table - reserve] order by age_shift) filter (q_factor = 1) as __by_shift
        from tried
        group by all
    )

select
    * exclude (__by_factor, __by_shift),
    reserve_on_table / reserve - 1 as reserve_gap_share,
    100 * exp({{ qxdb_root("__by_factor") }}) as percentage,
    {{ qxdb_root("__by_shift") }} as age_shift
from lines
order by all
