-- One row per key, number of extra deaths, age and year: the factor on the table's force of
-- mortality if each year had that many more deaths at its oldest age with a death. The study's fit
-- measures the effect; or Brass's model, where the user's own SQL makes the table.
{% set is_fitted, is_closed = qxdb_wrote("fitted_rates"), qxdb_wrote("mortality_table") %}
{% set is_chosen = is_fitted and is_closed %}

with
rates as ({{ rates_with_basis(ref("mortality_table")) }}),

cells as (from {{ qxdb_experience() }} union all by name select null::double as deaths_amount, null::integer as year where false),

oldest as (select {{ key_columns() }}, year, max(age) as age, true as __oldest from cells where deaths > 0 group by all),

shocked as (
    select * exclude (__oldest) replace (
        if(__oldest, greatest(deaths + scenario_deaths, 0), deaths) as deaths,
        if(__oldest, deaths_amount * greatest(deaths + scenario_deaths, 0) / deaths, deaths_amount) as deaths_amount
    )
    from cells natural left join oldest
    cross join (select coalesce(extra_deaths, 0) as scenario_deaths from {{ ref("scenarios") }} union select 0)
    where scenario_deaths != 0 or not {{ is_chosen }}
),

{% if is_fitted %}
refitted as ({{ qxdb_refitted("shocked", qxdb_parent("reference_rates")) }}),
{% endif %}

fitted as (
    select {{ key_columns() }}, age, year, mu
    {% if not is_fitted %}
    from position_brass('shocked', 'rates', weights := {{ setting("weights") }}, on_error := 'skip')
    {% elif is_closed %}
    from ({{ qxdb_closed("refitted", {"on_error": "'skip'"}) }})
    {% else %}
    from close_denuit_goderniaux('refitted', along := {{ setting("along") }}, on_error := 'skip')
    {% endif %}
    {% if is_chosen %}
    union all by name
    select {{ key_columns() }}, age, year, mu, 0 as scenario_deaths from {{ ref("mortality_table") }}
    {% endif %}
)

select * exclude (mu, __before), if(isfinite(mu) and mu > 0, mu / __before, 1) as scenario_factor
from (from fitted where scenario_deaths != 0)
natural join (select * exclude (scenario_deaths, mu), mu as __before from fitted where scenario_deaths = 0)
