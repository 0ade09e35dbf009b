history.candidate_residuals 1: 488 rows, 729a6c66d35fec26
history.candidate_tables 1: 21168 rows, 25618947961d21f2
history.candidate_trends 1: 940 rows, 68029cded81d052d
history.candidate_validation 1: 128 rows, 54d333fa096bd006
history.crude_rates 1: 5310 rows, 9083756795789fdc
history.data_quality 1: 15 rows, cdd9768fc0e748ca
history.decrements 1: 1344 rows, 4ea60fdfcf042785
history.estimation_risk 1: 2360 rows, a67bde6d6710d577
history.estimator_comparison 1: 390 rows, 26f32b5f234d5884
history.experience 1: 323 rows, 1ab144ca79d0f814
history.experience 2: 390 rows, 4676ba946789e54e
history.fitted_rates 1: 12348 rows, f7cf08d99537bb2d
history.fitted_rates 2: 12348 rows, e75f995bb198536d
history.forecast_backtest 1: 30 rows, 0259d4c90f5c49e4
history.lexis_parallelograms 1: 430 rows, 1936fbeb2e5ca852
history.lexis_squares 1: 323 rows, 1ab144ca79d0f814
history.lexis_squares 2: 390 rows, 4676ba946789e54e
history.lexis_triangles 1: 623 rows, 35fb7c5a4427dfed
history.lexis_triangles 2: 753 rows, 98949b6372f10ae6
history.life_expectancy 1: 39816 rows, 1c726661c2913c3b
history.model_risk 1: 104 rows, 6dbaf0d4b445e7b0
history.mortality_table 1: 21168 rows, 616f72bf0c3172db
history.mortality_table 2: 21168 rows, d1d0a7a6f0c1bfeb
history.old_age_rates 1: 3332 rows, 2d3b6ff17a2c6b81
history.own_comparison 1: 84 rows, d0b998b414ec242f
history.policy_years 1: 552 rows, eb60ea182adacc3e
history.policy_years 2: 672 rows, 8562d8d89f3f069d
history.portfolio 1: 2 rows, 5a506eebe6362166
history.reference_rates 1: 6174 rows, 1da67d762dcecda0
history.reference_table 1: 750 rows, d1acb9c06b322159
history.rejects 1: 1 rows, fe2a4e389bf29e0a
history.relativities 1: 32 rows, dc0d9ea00697e836
history.reserve_basis 1: 9339 rows, 7838b192865858d0
history.reserve_basis 2: 26803 rows, 51f655fb3d2efb7a
history.reserve_movement 1: 60 rows, 0830f3a8872c844a
history.reserve_risk 1: 20 rows, 9ee9a9c392417a5f
history.reserves 1: 4 rows, 8ae06d03f647c7af
history.reserves 2: 4 rows, 22bf1ab49c936660
history.residuals 1: 485 rows, 2585574c46254183
history.run_off 1: 132 rows, 3dcd9b88359ae874
history.scorecard 1: 4 rows, ae987e395d71eb5c
history.select_factors 1: 12 rows, 5e72980f0725ac1f
history.select_factors 2: 16 rows, 7f33b0b61bbec8ca
history.select_table 1: 33516 rows, 0353cfd5fc07a0d5
history.selection 1: 28 rows, 7754bb3ecd79255e
history.selection 2: 30 rows, 43177157ed439d42
history.trends 1: 940 rows, 468c174e4a574e66
history.ultimate_experience 1: 323 rows, 025c1bebda420bec
history.ultimate_experience 2: 390 rows, c5fc9629d2b63656
history.validation 1: 64 rows, 4d2d36746ebceb55
lineage.dependencies: 4258 rows, aafd3b3b9457eefa
lineage.format: 1 rows, 28cb03b06c288e88
lineage.inputs: 76 rows, 40b514999d68cd1c
lineage.labels: 52 rows, 744884adb3d766e7
lineage.models: 924 rows, 757c1df86d978078
lineage.parameters: 77458 rows, 678c1be43e9d09ce
lineage.publications: 4 rows, 84d3c29668ec2c11
lineage.states: 52 rows, 80dead7128d0bdbd
main.candidate_residuals: 488 rows, 05803b40b92c899e
main.candidate_tables: 21168 rows, 0f4bb0e039f6cf6f
main.candidate_trends: 940 rows, 684e2eb67f3cafb8
main.candidate_validation: 128 rows, 12805ffc534a36fc
main.crude_rates: 5310 rows, 0dda8a003ee4672b
main.data_quality: 15 rows, 0c0632b96995c7de
main.decrements: 1344 rows, 5d7e69adefc6d61a
main.estimation_risk: 2360 rows, 496518de9ff7fdd6
main.estimator_comparison: 390 rows, 7f814e65043f267b
main.experience: 390 rows, 540d3bbc4a70de10
main.fitted_rates: 12348 rows, 5b27bf19083292bc
main.forecast_backtest: 30 rows, 6aabedf425a5c0be
main.lexis_parallelograms: 430 rows, fdd8cf6ffc1df271
main.lexis_squares: 390 rows, 540d3bbc4a70de10
main.lexis_triangles: 753 rows, 7545a2e54a3ad21b
main.life_expectancy: 39816 rows, 5d5bbb15fcae4b1f
main.model_risk: 104 rows, 2d0a1272a7174833
main.mortality_table: 21168 rows, b7e3d98b68852f89
main.old_age_rates: 3332 rows, a529fae594f77f5a
main.own_comparison: 84 rows, 50b93614a372d4b3
main.policy_years: 672 rows, fbe013b776b2d483
main.portfolio: 2 rows, 0be251a43336402d
main.reference_rates: 6174 rows, 97356b94cdff218e
main.reference_table: 750 rows, 2401f9361cf7fbb3
main.rejects: 1 rows, 084f53f943aa68fc
main.relativities: 32 rows, 167ce79be495b01c
main.reserve_basis: 26803 rows, cd36c06c4939bc5b
main.reserve_movement: 60 rows, 06ff00c2650983a4
main.reserve_risk: 20 rows, 206f52a3223db551
main.reserves: 4 rows, 9cd68525b7f767d2
main.residuals: 485 rows, 035ad1eccfc3eb4c
main.run_off: 132 rows, 17b79cade1e34815
main.scorecard: 4 rows, d86b7f82250fd8ff
main.select_factors: 16 rows, 9d9f89f61a5966c6
main.select_table: 33516 rows, 7529dd799322c4de
main.selection: 30 rows, 573d2f8b98e096a6
main.trends: 940 rows, c5a71b6ca5a8f1ed
main.ultimate_experience: 390 rows, bcd823891fd6141a
main.validation: 64 rows, c9f7c8d1afb7289e
main.versions: 50 rows, cb7e80cb41bae684
