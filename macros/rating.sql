{# Rating: each life's mortality moves from its table's by its factors. #}
{# The factors' keys, in the order of study.yml. #}
{% macro qxdb_factors() %} {{ return(qxdb_plan("factors")) }} {% endmacro %}

{# The records' columns of the factors but the amount, quoted. #}
{% macro qxdb_factor_columns() %}
    {% set names = [] %}
    {% for key in qxdb_factors() if key != "amount" %}
        {% do names.append(qxdb_listed(["__factor_" ~ key])) %}
    {% endfor %}
    {{ return(names) }}
{% endmacro %}

{# A spell's value of a factor, as a key for counting. Amounts are to three figures. #}
{% macro qxdb_value_seen(key) -%}
    {%- if key == "amount" -%}
        if(amount > 0, round(amount::double, 2 - floor(log10(greatest(amount, 1e-4)))::integer), 0)
    {%- else -%} coalesce({{ qxdb_listed(["__factor_" ~ key]) }}, '')
    {%- endif -%}
{%- endmacro %}

{# A record's factors, as a struct. The largest of a life's is that of its latest entry. #}
{% macro qxdb_factors_on(entry) -%}
    {'entry':{{ entry }}, {% for name in qxdb_factor_columns() %} {{ name }}:{{ name }}, {% endfor %}}
{%- endmacro %}

{# Lives, each with its `__score`. They have `__life_amount`, and the other factors in `__factors`. #}
{% macro qxdb_scored(lives, rating=none) -%}
    {%- set rating = rating or qxdb_parent("rating_factors") -%}
    {%- if rating and qxdb_factors() -%}
        with
            scores as (from {{ rating }} where age = 0),
            {% for key in qxdb_factors() %}
                categories_{{ loop.index }} as (
                    select value as __value, score as __score from scores where factor = '{{ key }}' and number is null
                ),
                -- The straight lines between the numbers, and a flat one past each end.
                lines_{{ loop.index }} as (
                    select
                        number as __from,
                        score as __score,
                        coalesce(
                            (lead(score) over in_order - score) / (lead(number) over in_order - number), 0
                        ) as __slope
                    from scores
                    where factor = '{{ key }}' and number is not null
                    window in_order as (order by number)
                ),
            {% endfor %}
            valued as (
                select
                    *,
                    {% for key in qxdb_factors() %}
                        {% set text = "__factors." ~ qxdb_listed(["__factor_" ~ key]) %}
                        {% set least = "__least_%d" % loop.index %}
                        {{ "nullif(__life_amount, 0)" if key == "amount" else "try_cast(%s as double)" % text }}
                        as __given_{{ loop.index }},
                        {{ least }} is not null
                        and coalesce(isfinite(__given_{{ loop.index }}), false) as __has_number_{{ loop.index }},
                        if(
                            __has_number_{{ loop.index }}, greatest(__given_{{ loop.index }}, {{ least }}), null
                        ) as __number_{{ loop.index }},
                        {% if key == "amount" %} if(__life_amount > 0, null, '')
                        {% else %}
                            if(
                                __has_number_{{ loop.index }},
                                null,
                                if({{ least }} is null, coalesce({{ text }}, ''), '')
                            )
                        {% endif %} as __category_{{ loop.index }},
                    {% endfor %}
                from {{ lives }}
                {% for key in qxdb_factors() %}
                    cross join (select min(__from) as __least_{{ loop.index }} from lines_{{ loop.index }})
                {% endfor %}
            )
        select
            valued.*,
            {% for key in qxdb_factors() %}
                {% set line, category = "lines_%d" % loop.index, "categories_%d" % loop.index %}
                {{ "+" if not loop.first }} coalesce(
                    {{ line }}.__score + {{ line }}.__slope * (__number_{{ loop.index }} - {{ line }}.__from),
                    {{ category }}.__score,
                    0
                )
            {% endfor %} as __score
        from valued
        {% for key in qxdb_factors() %}
            asof left join lines_{{ loop.index }} on __number_{{ loop.index }} >= lines_{{ loop.index }}.__from
            left join categories_{{ loop.index }} on __category_{{ loop.index }} = categories_{{ loop.index }}.__value
        {% endfor %}
    {%- else -%} select *, 0 as __score from {{ lives }}
    {%- endif -%}
{%- endmacro %}

{# For each weight, the mean multiplier of the rated cells that share these columns. #}
{% macro qxdb_mean_multipliers(place, cells) -%}
    select
        {{ place }},
        {% for w, _, _ in weights() %}
            sum(__days{{ w }} * __multiplier order by __days{{ w }} * __multiplier)
            / nullif(sum(__days{{ w }} order by __days{{ w }}), 0) as __multiplier{{ w }},
        {% endfor %}
    from {{ cells }}
    group by all
{%- endmacro %}

{# For each age, the share of a life's score that is left. #}
{% macro qxdb_fadings(rating=none) -%}
    select age + step as age, fading + step / 5 * (coalesce(next_fading, fading) - fading) as fading
    from
        (
            select *, lead(fading) over (order by age) as next_fading
            from (select distinct age, fading from {{ rating or ref("qxdb_scores") }})
        ),
        range(5) as steps(step)
{%- endmacro %}
