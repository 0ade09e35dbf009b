-- One row per table that `scorecard` compares. To try another, add a row: any position_ or
-- graduate_ function, with its options. The choice itself is `fit` in study.yml, which is always
-- compared too.

from (values
    ('adaptive', 'position_adaptive',    '{"trend": true}'),
    ('smr',      'position_smr',         '{}'),
    ('brass',    'position_brass',       '{}'),
    ('glm',      'position_glm',         '{}'),
    ('local',    'position_local_ratio', '{}')
) as candidates (method, fit, fit_options)
