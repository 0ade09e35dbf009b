-- One row per key, age and year: mortality_table with the margin, and no weaker than any table that
-- is named. If both annuities and death benefits are in force, each has its own rows.
{{ config(meta={"publish": true}) }}

{% set points = qxdb_parent("qxdb_covered_points") %}
{% set in_force = [] %}
{% if points and qxdb_has("death_benefits") and qxdb_columns(points) %}
    {% set kinds = "select distinct if(cover_on_death, 'death', 'annuity') from %s where amount > 0 order by 1" %}
    {% do in_force.extend(run_query(kinds % points).columns[0].values()) %}
{% endif %}
{% set benefits = in_force or ["death" if qxdb_has("only_death_benefits") else "annuity"] %}

with best_estimate as ({{ rates_with_basis(ref("mortality_table")) }}), bound as ({{ qxdb_bound() }})

{% for benefit in benefits %}
    select {{ key_columns() }}, {{ "'%s' as reserve_benefit," % benefit if benefits[1:] }} age, year, mu, q
    from
        prudent_rates('best_estimate', 'bound', margin := {{ qxdb_margin() }}, benefit := '{{ benefit }}')
        {{ "union all" if not loop.last }}
{% endfor %}
order by all
