-- One row per key and statistic: how well the final table fits the experience.
{{ config(meta={"publish": true}) }}

from validate_fit('{{ ref("experience") }}', '{{ ref("mortality_table") }}', weights := {{ setting("weights") }})
order by all
