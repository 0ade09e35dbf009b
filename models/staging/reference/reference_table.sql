-- One row per key, age and year of the reference as it was read, with its force of mortality.
{{ config(meta={"publish": true}) }}

select
    * exclude (mu, q),
    case
        when q < 1 then -ln(1 - q) / width
        when q = 1 and isfinite(width) then 'infinity'
        else coalesce(mu, deaths / nullif(exposure, 0))
    end as mu
from {{ source("raw", "reference") }}
