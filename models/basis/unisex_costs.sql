-- One row per key but the sex, and share of men: what an annuity costs on the unisex table of that
-- mix, and what the benefits in force do.
{{ config(meta={"publish": true}) }}

{% set age, year = setting("unisex_age"), "year(" ~ setting("valuation_date") ~ " + 1)" %}
{% set has_lives = qxdb_parent("qxdb_covered_points") %}

with
    mixes as (
        select distinct * exclude (__chosen), men_share = __chosen as chosen
        from
            (
                select
                    * exclude (men_share),
                    men_share as __chosen,
                    unnest([0, 0.25, 0.5, 0.75, 1, men_share - 0.1, men_share, men_share + 0.1]) as men_share
                from {{ ref("qxdb_unisex_mix") }}
            )
        where men_share between 0 and 1
    ),

    rates as (from ({{ rates_with_basis(ref("mortality_table")) }}) natural join mixes),

    tables as (select {{ key_columns() }}, age, year, q from unisex_rates('rates', age := {{ age }})),

    buyers as (select {{ age }} as age, {{ year }} as year, 1 as amount),

    prices as (
        select
            * exclude (years_ahead, payments, discount, amount),
            if(max(amount) = 1, sum(payments * discount order by years_ahead), null) as annuity
        from expected_payments('buyers', 'tables', {{ annuity_terms() }})
        group by all
    ),

    {% if has_lives %}
        benefits as ({{ qxdb_benefits() }}),

        spouse_rates as (from tables where {{ qxdb_has("reversions") }}),

        selection as ({{ qxdb_select_factors() }}),

        valued as (
            select
                * exclude (sex, years_ahead, payments, discount, amount, expected_in),
                sum(payments * discount order by sex, years_ahead, expected_in) as reserve
            from
                benefit_payments(
                    'benefits',
                    'tables',
                    'spouse_rates',
                    'selection',
                    interest := {{ setting("interest") }},
                    {{ qxdb_terms() }}
                )
            group by all
        ),

        by_sex as (
            select
                * exclude (
                    sex, valuation_date, lives, amount, amount_is_assumed, lives_not_valued, reserve_of_valued, reserve
                ),
                sum(reserve_of_valued order by sex) as __by_sex
            from {{ qxdb_best_estimates() }}
            group by all
        ),
    {% endif %}

    chosen_prices as (select * exclude (men_share, chosen) rename(annuity as __chosen) from prices where chosen)

select
    * exclude (men_share, chosen, annuity, __chosen{{ ", reserve, __by_sex" if has_lives }}),
    men_share,
    chosen,
    annuity,
    annuity / __chosen - 1 as annuity_gap_share
    {% if has_lives %}
        , reserve, reserve - __by_sex as reserve_gap, reserve_gap / nullif(__by_sex, 0) as reserve_gap_share
    {% endif %}
from prices
natural join chosen_prices
{% if has_lives %} natural left join valued natural left join by_sex{% endif %}
order by all
