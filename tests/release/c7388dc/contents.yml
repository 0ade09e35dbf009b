history.candidate_residuals 1: 3832 rows, 6571da274c02a6e0
history.candidate_tables 1: 16896 rows, 1fe2672597ae3151
history.candidate_trends 1: 703 rows, fdb6787e8061b07e
history.candidate_validation 1: 512 rows, 136acfa0bc37100e
history.crude_rates 1: 10891 rows, b35edf80c72013b5
history.data_quality 1: 15 rows, 214e91ac94f49bfc
history.estimation_risk 1: 2928 rows, c8e9f610bd2ba878
history.estimator_comparison 1: 779 rows, 140c059dec57d22d
history.experience 1: 799 rows, ac559140ed1367f4
history.experience 2: 799 rows, 21b4dfa6b0f4dadf
history.fitted_rates 1: 1984 rows, 39b00f474e26847f
history.fitted_rates 2: 1984 rows, 2ec94360434ad980
history.lexis_parallelograms 1: 883 rows, 918d410efdaa15ad
history.lexis_squares 1: 799 rows, ac559140ed1367f4
history.lexis_squares 2: 799 rows, 21b4dfa6b0f4dadf
history.lexis_triangles 1: 1550 rows, dd13869aac20932b
history.lexis_triangles 2: 1550 rows, 10e3bd7952cec44a
history.life_expectancy 1: 4768 rows, 162053bc8e2be08c
history.model_risk 1: 92 rows, bd9763db1193859d
history.mortality_table 1: 4224 rows, 5548ffa674785195
history.mortality_table 2: 4224 rows, f31fe3e80f148ee5
history.old_age_rates 1: 620 rows, ae0bc94de6b236e6
history.own_comparison 1: 124 rows, 8f98db8e381b268e
history.portfolio 1: 2 rows, 87c4143d8b1a39aa
history.reference_rates 1: 992 rows, 36ed0cb8ecfbd6f9
history.reference_table 1: 840 rows, 1e545307dcc708a3
history.rejects 1: 1 rows, fe2a4e389bf29e0a
history.reserves 1: 4 rows, 54aaeb406855f96d
history.residuals 1: 958 rows, 02841b3e2a9f61b5
history.run_off 1: 240 rows, c2434ab2d5493993
history.scorecard 1: 16 rows, e75aa8acbef3be47
history.trends 1: 174 rows, 44d6333f946d2d85
history.validation 1: 64 rows, 255cd93c9871a161
lineage.dependencies: 2042 rows, bd19c26aee237cd4
lineage.format: 1 rows, 28cb03b06c288e88
lineage.inputs: 52 rows, 536b855f87ac9389
lineage.labels: 35 rows, adfbabab89fb6c0e
lineage.models: 470 rows, 3bb79d6d307408f2
lineage.parameters: 12820 rows, f39a5f5470cdf194
lineage.publications: 4 rows, ab50996fe9db54ea
lineage.states: 35 rows, 3849a0eab56f3d97
main.candidate_residuals: 3832 rows, 9a0b3ba409976de3
main.candidate_tables: 16896 rows, 8015bece837886af
main.candidate_trends: 703 rows, bb0be462de165498
main.candidate_validation: 512 rows, 3222b4af12bbf98a
main.crude_rates: 10891 rows, 4a2d62c3d4e488f9
main.data_quality: 15 rows, f5552c2124836994
main.estimation_risk: 2928 rows, ca48800b868125fc
main.estimator_comparison: 779 rows, 215d5406cfbc39e0
main.experience: 799 rows, af37abf76b15bfd2
main.fitted_rates: 1984 rows, 1365192f47e7e3ac
main.lexis_parallelograms: 883 rows, 811dd5c6a0bbdb62
main.lexis_squares: 799 rows, af37abf76b15bfd2
main.lexis_triangles: 1550 rows, 902c54f58550198c
main.life_expectancy: 4768 rows, 7e5bd160ed1e74fe
main.model_risk: 92 rows, 1cb4bdbf0df4a5a9
main.mortality_table: 4224 rows, 8922ffdf2846824d
main.old_age_rates: 620 rows, 1c7e829f9609f760
main.own_comparison: 124 rows, 8ed4cb51c88e3ba8
main.portfolio: 2 rows, 11d08dac0044c26d
main.reference_rates: 992 rows, a4de0eb995443562
main.reference_table: 840 rows, 9d559a1973cf143b
main.rejects: 1 rows, 084f53f943aa68fc
main.reserves: 4 rows, 23a6527eff927b58
main.residuals: 958 rows, 10ecf15aa3f7b32c
main.run_off: 240 rows, 5602c1a62ba2e58f
main.scorecard: 16 rows, 6938cb724268b262
main.trends: 174 rows, 6898110fec7b6ffa
main.validation: 64 rows, c006e15d4ec24f70
main.versions: 33 rows, a6593d276494a1bb
