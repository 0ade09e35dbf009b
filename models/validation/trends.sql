-- One row per key, indicator and place: the final table's markers, and what needs explaining.
{{ config(meta={"publish": true}) }}

{{ trends_of(ref("experience"), ref("mortality_table")) }}
order by all
