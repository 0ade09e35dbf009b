-- One row per key and random future: the reserve on that path of the forecast, with the sizes of
-- the risks that do not depend on the path.

{% set is_shrunk = qxdb_has("fit") and qxdb_segments() %}
{% set fitted = ref("fitted_rates") %}
{% set portfolio = ref("portfolio_rates") if qxdb_has("fit") else none %}

with
rates as ({{ rates_with_basis(ref("mortality_table")) }}),

in_force as (select * exclude (lives, annuity) from {{ ref("valued_points") }} where annuity is not null),

{% if qxdb_by_benefit() %}
{{ qxdb_other_tables("rates") }},
{% else %}
squares as (select * exclude (lives) from ({{ qxdb_valuation_points("__squares") }})),
{% endif %}

-- What a segment's interval has beyond the portfolio's: the error in its own ratio.
{% if is_shrunk %}
own_errors as (
    select {{ key_columns() }}, age, year, q, q as q_lower, 1 - (1 - q) ^ exp(sqrt(greatest(q_width ^ 2 - q_shared ^ 2, 0))) as q_upper
    from (select *, {{ qxdb_log_width() }} as q_width from {{ fitted }})
    natural join (select {{ key_columns() }}, age, year, {{ qxdb_log_width() }} as q_shared from {{ portfolio }})
)
{% else %}
own_errors as (select 0 as age, 0.5 as q)
{% endif %}

{% if qxdb_by_benefit() %}
from simulate_benefits('in_force', 'rates', '__spouses', '__selection',
{% else %}
from simulate_reserve('in_force', 'squares', 'rates',
{% endif %}
    '{{ ref("reference_rates") if qxdb_has("reference") else "rates" }}', 'own_errors',
    level := {{ setting("confidence_level") }}, {{ qxdb_benefit_options() }}, on_error := 'skip'
)
