-- One row per sex, segment, age at issue, policy year, length of that year and calendar year, with
-- its days observed; and one more for each cause of exit in it. Every figure is a whole number.
--
-- Its test needs this, whatever is selected:
-- depends_on: {{ ref("lexis_triangles") }}
{{ config(materialized="kept") }}

{{ qxdb_policy_days() }}
