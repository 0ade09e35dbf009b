-- One row per key, age and perhaps year of the improvement scale, as it was read.
{{ config(meta={"publish": true}) }}

from {{ source("raw", "scale") }}
