-- One row per key, age and year of the reference as it was read, with its force of mortality.
{{ config(meta={"publish": true}) }}

select
    * exclude (mu, q),
    {{ force_of_mortality() }} as mu
from {{ source("raw", "reference") }}
