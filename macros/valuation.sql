{# For valuing lives on a table whose keys are the user's own. #}
{# A table's keys and rates. One that does not give its basis is by calendar year. #}
{% macro rates_with_basis(relation) -%}
    select {{ key_columns() }}, age, coalesce(year, cohort + age) as year, coalesce(q, 1 - exp(- mu)) as q
    from
        (
            select * replace (coalesce(basis, 'period') as basis)
            from
                (
                    from {{ relation }}
                    union all by name
                    select
                        null::varchar as basis,
                        null::integer as year,
                        null::integer as cohort,
                        null::double as q,
                        null::double as mu
                    where false
                )
        )
{%- endmacro %}

{# A table, repeated for each key that only the other has. #}
{% macro with_keys_of(relation, other) -%}
    from ({{ rates_with_basis(relation) }})
    natural join (select distinct {{ key_columns() }} from ({{ rates_with_basis(other) }}))
{%- endmacro %}

{# The settings of study.yml, as the options of `annuity` and `expected_payments`. #}
{% macro annuity_terms() -%} interest := {{ setting("interest") }}, {{ qxdb_payment_terms() }} {%- endmacro %}

{% macro qxdb_payment_terms() -%}
    indexation := {{ setting("indexation") }},
    timing := {{ setting("payment_timing") }},
    frequency := {{ setting("payments_a_year") }},
    extend := {{ setting("extend_last_year") }}
{%- endmacro %}

{# The options of `benefit_payments` and its like, but for interest. A key that fails is left out. #}
{% macro qxdb_terms(unreported_years=none) -%}
    {{ qxdb_payment_terms() }},
    proportion_married := {{ setting("proportion_married") }},
    age_gap := {{ setting("age_gap") }},
    unreported_years := {{ qxdb_unreported_years() if unreported_years is none else unreported_years }},
    on_error := 'skip'
{%- endmacro %}

{# CTEs for the three tables that a valuation reads, and their names as its arguments. #}
{% macro qxdb_tables() -%}
    member_rates as ({{ rates_with_basis(ref("mortality_table")) }}),
    spouse_rates as (from {{ ref("qxdb_spouse_rates") }}),
    selection as ({{ qxdb_select_factors() }})
{%- endmacro %}

{% macro qxdb_table_names() -%} 'member_rates', 'spouse_rates', 'selection' {%- endmacro %}

{# The select factors; and for each of their keys, how the lives' scores fade with age. #}
{% macro qxdb_select_factors() -%}
    {%- set factors = qxdb_parent("select_factors") or "(select 0 as issue_age, 0 as age, 1 as factor)" %}
    {%- set rating = qxdb_parent("rating_factors") %}
    from {{ factors }}
    {%- if rating %}
        union all by name
        select * exclude (__all)
        from
            (select distinct * exclude (issue_age, age, factor) from (select *, 0 as __all from {{ factors }})),
            (select distinct age, fading as cover_fading from {{ rating }})
    {%- endif %}
{%- endmacro %}

{# The spouses' rates, by the member's sex, given the members' rates. #}
{% macro qxdb_spouses_of(rates) -%}
    {%- set own = qxdb_parent("spouse_table") -%}
    with needed as (from {{ own or rates }} where {{ "reversions" in qxdb_plan("benefits") }})
    from __qxdb_spouse_rates('needed', {{ own is not none }}, {{ record_columns() | select("eq", "issue_age") | list }})
{%- endmacro %}

{# The benefits in force. Those that the chosen table cannot value have an amount of 0. #}
{% macro qxdb_benefits(condition="true") -%}
    select * exclude (lives, __is_valued) replace (if(__is_valued, amount, 0) as amount)
    from {{ ref("qxdb_covered_points") }}
    where {{ condition }}
{%- endmacro %}

{# The columns of the benefits that are not their keys. #}
{% macro qxdb_benefit_columns() -%}
    age,
    year,
    amount,
    cover_point,
    cover_squares,
    cover_score,
    cover_score_variance,
    {{ qxdb_cover_kinds() }},
    {{ qxdb_cover_times() | join(", ") }}
{%- endmacro %}

{# True if every life has a life annuity in payment, on a table that is not select. A few figures
   can then be exact, which are otherwise approximate: see docs/methods/valuation.md. #}
{% macro qxdb_annuities_only() %}
    {% set is_select = qxdb_wrote("select_factors") or qxdb_by_issue_age() %}
    {{ return(not (is_select or qxdb_plan("benefits"))) }}
{% endmacro %}

{# Rows like those of `simulate_payments`, with the present value of their payments as `reserve`. #}
{% macro qxdb_discounted(rows) -%}
    with
        discounts as (
            select reserve_spread, list(discount order by year_ahead) as __discounts
            from
                (
                    select
                        reserve_spread,
                        year_ahead,
                        sum(
                            reserve_spread[step + 1] * __qxdb_discount(spot_rates, year_ahead + step / steps)
                            order by step
                        ) as discount
                    from
                        (select distinct reserve_spread, len(reserve_spread) - 1 as steps from {{ rows }}),
                        generate_series(0, 12) as within_year(step),
                        (select unnest(range(max(len(payments)))) as year_ahead from {{ rows }}),
                        (select {{ setting("interest") }} as spot_rates)
                    where step <= steps
                    group by all
                )
            group by all
        )
    select
        * exclude (reserve_spread, payments, __discounts),
        list_dot_product(payments, list_slice(__discounts, 1, len(payments))) as reserve
    from {{ rows }}
    join discounts using (reserve_spread)
{%- endmacro %}
