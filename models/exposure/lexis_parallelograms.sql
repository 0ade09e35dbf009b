-- One row per sex, segment, age and year of birth: two triangles, from one birthday to the next.
{{ config(meta={"publish": true}) }}

{{ sum_triangles("cohort", year="cohort + age") }}
