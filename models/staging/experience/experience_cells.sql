-- One row per key, age and year: the deaths and exposure of the study's files of cells.
{{ config(meta={"publish": true}) }}

select * replace (age::integer as age, year::integer as year)
from {{ source("raw", "experience") }}
-- The study's first_day and last_day chose these rows.
where {{ setting("first_day") }} <= {{ setting("last_day") }}
order by all
