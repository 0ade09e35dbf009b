{# Each period's lives add up, and it opens with those that closed the one before. #}
{% test lives_add_up(model) %}
    from {{ model }}
    qualify
        opening_lives + new_lives + "returns" - deaths - other_exits - unexplained_exits != closing_lives
        or opening_lives != lag(closing_lives) over (order by opening_date)
{% endtest %}
