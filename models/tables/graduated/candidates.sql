-- One row per table that `scorecard` compares. To try another, add a row: any position_ or
-- graduate_ function, with its options. The choice itself is made in fitted_rates.sql.

select *, 'close_denuit_goderniaux' as closure, '{"along": "{{ var("along") }}"}' as closure_options
from (values
    ('whittaker', 'graduate_whittaker', '{}'),
    ('psplines',  'graduate_psplines',  '{}'),
    ('gompertz',  'graduate_law',       '{"law": "gompertz"}'),
    ('makeham',   'graduate_law',       '{"law": "makeham"}')
) as candidates (method, fit, fit_options)
