-- One row per key but the sex: the share of men in the unisex table, at the age of its mix.
-- The portfolio's own is by the amounts of its annuities, or by its sums assured if it has none.
with rates as ({{ rates_with_basis(ref("mortality_table")) }})

{% if qxdb_has("own_mix") %}
        {% set points = ref("qxdb_covered_points") %},
        in_force as (
            select * exclude ({{ qxdb_benefit_columns() }}, lives, __is_valued), age, year, {{ qxdb_sums(["amount"]) }}
            from {{ points }}
            where cover_on_death = (select min(cover_on_death) from {{ points }} where amount > 0)
            group by all
        )

    from unisex_mix('rates', 'in_force', age := {{ setting("unisex_age") }})
{% else %}
    select distinct
        columns(lambda __c:lower(__c) not in ('sex', 'age', 'year', 'q')), {{ setting("unisex_men") }} as men_share
    from rates
{% endif %}
