-- One row per sex, age and year: the deaths and exposure that the table is fitted to and
-- validated on. Add a `where` to leave out ages or years.
{{ config(meta={"publish": true}) }}

from {{ ref(var("cells")) }}
