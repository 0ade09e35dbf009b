-- One row per table that `scorecard` compares. To try another, add a row: any position_ or
-- graduate_ function, with its options. The choice itself is `fit` in study.yml, which is always
-- compared too.

from (values
    ('whittaker', 'graduate_whittaker', '{}'),
    ('psplines',  'graduate_psplines',  '{}'),
    ('gompertz',  'graduate_law',       '{"law": "gompertz"}'),
    ('makeham',   'graduate_law',       '{"law": "makeham"}')
) as candidates (method, fit, fit_options)
