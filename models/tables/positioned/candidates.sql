-- One row per table that `scorecard` compares. To try another, add a row: any position_ or
-- graduate_ function, with its options. The choice itself is made in fitted_rates.sql.

select *, 'close_denuit_goderniaux' as closure, '{"along": "{{ var("along") }}"}' as closure_options
from (values
    ('smr',   'position_smr',         '{}'),
    ('brass', 'position_brass',       '{}'),
    ('glm',   'position_glm',         '{"terms": {{ tojson(var("glm_terms")) }}}'),
    ('local', 'position_local_ratio', '{}')
) as candidates (method, fit, fit_options)
