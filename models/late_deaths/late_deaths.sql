-- One row per key: the deaths that are still to be notified, and what they do to the reserve.
{{ config(meta={"publish": true}) }}

{% set ratios = "age, width, year, last_year, ratio, ratio_lower, ratio_upper, credibility, credible_ratio" %}

with
    {{ qxdb_tables() }},

    benefits as ({{ qxdb_benefits() }}),

    {% for name, cells in (("notified", ref("notified_experience")), ("whole", qxdb_rated_experience())) %}
        {{ name }} as (
            select * exclude ({{ ratios }}, deaths_not_covered, expected), expected as __{{ name }}
            from actual_expected('{{ cells }}', 'member_rates', on_error := 'skip')
        ),
    {% endfor %}

    -- With no allowance, the fit would make every rate lighter by about the share that is unknown.
    lighter_rates as (
        select * exclude (actual, __notified, __whole) replace (1 - pow(1 - q, coalesce(__notified / __whole, 1)) as q)
        from member_rates
        natural left join (from notified natural join whole where __notified > 0)
    ),

    lighter_spouse_rates as ({{ qxdb_spouses_of("lighter_rates") }}),

    {% set lighter = "'lighter_rates', 'lighter_spouse_rates', 'selection'" %}
    {% for name, tables, unreported in (("allowed", qxdb_table_names(), none), ("as_listed", qxdb_table_names(), 0), ("ignored", lighter, 0)) %}
        {{ name }} as (
            select
                * exclude (years_ahead, payments, discount, amount, expected_in),
                sum(payments * discount order by years_ahead, expected_in) as __{{ name }}
            from
                benefit_payments(
                    'benefits', {{ tables }}, interest := {{ setting("interest") }}, {{ qxdb_terms(unreported) }}
                )
            group by all
        ),
    {% endfor %}

    reserves as (from allowed natural join as_listed natural join ignored)

select
    * exclude (actual, __notified, __whole, __allowed, __as_listed, __ignored),
    actual as deaths,
    __whole - __notified as deaths_to_come,
    __allowed as reserve,
    __allowed - __as_listed as reserve_change_lives,
    __as_listed - __ignored as reserve_change_table
from notified
natural join whole
natural left join reserves
order by all
