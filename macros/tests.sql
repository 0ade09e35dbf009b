{# Generic dbt tests. Each returns the rows that break its rule. #}

{% test one_row_per(model, columns, by_keys=false) %}
    select {{ keys() ~ "," if by_keys }} {{ columns | join(", ") }}
    from {{ model }} group by all having count(*) > 1
{% endtest %}

{# The cells add up to the spells' totals, which know nothing of ages or cells. #}
{% test totals_equal_spells(model, totals) %}
    {% set counts = ["deaths", "exposure"] + (["deaths_amount", "exposure_amount"] if weights()[1:] else []) %}
    with found as (
        select {{ keys() }} {% for count in counts %}, fsum({{ count }}) as {{ count }}{% endfor %}
        from {{ model }} group by all
    )

    from {{ totals }} as expected full join found using ({{ keys() }})
    where not coalesce(
        {% for count in counts %}
            {{ "and" if not loop.first }} abs(found.{{ count }} - expected.{{ count }}) <= 1e-6 + 1e-10 * expected.{{ count }}
        {% endfor %},
        false
    )
{% endtest %}

{% test totals_equal_records(model, totals) %}
    from {{ totals }} as records, (
        select sum(deaths) as deaths, sum(exposure_days) as days
            {{- ", sum(exposure_amount_days) as amount_days" if weights()[1:] }}
        from {{ model }}
    ) as spells
    where not coalesce(
        spells.deaths = records.deaths and spells.days between fewest_days and most_days
            {{- " and spells.amount_days = records.amount_days" if weights()[1:] }},
        false
    )
{% endtest %}

{# Every line of the table ends with a q of 1, and no q is outside [0, 1]. #}
{% test closed(model) %}
    select * from {{ model }}
    where q is null or q not between 0 and 1 or (age = (select max(age) from {{ model }}) and q < 1)
{% endtest %}

{% test probability(model, column_name) %}
    from {{ model }} where not coalesce({{ column_name }} between 0 and 1, false)
{% endtest %}

{# The payments are added up over the lives and then discounted. Each point is valued on its own. #}
{% test payments_equal_reserves(model, reserves, points=none) %}
    from {{ reserves }}
    natural left join (
        select * exclude (years_ahead, year, payments, discounted_payments, reserve), sum(discounted_payments) as __paid
        from {{ model }} group by all
    )
    {% if points %}
    natural left join (
        select * exclude ({{ qxdb_benefit_columns() }}, lives, annuity), sum(amount * annuity) as __valued
        from {{ points }} group by all
    )
    {% endif %}
    where greatest(
        abs(coalesce(__paid, 0) - reserve_of_valued) {{- ", abs(coalesce(__valued, 0) - reserve_of_valued)" if points }}
    ) > 1e-9 * (1 + reserve_of_valued)
{% endtest %}
