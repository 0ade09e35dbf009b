-- One row per key and statistic: how well the final table fits the experience.
{{ config(meta={"publish": true}) }}

{{ fit_statistics(ref("experience"), ref("mortality_table")) }}
order by all
