# Addresses that a release has published. tools/site/redirects.py keeps each leading somewhere.
released:
  .: [datasets, designs, index, references, which_test]
  core: [arrays, call, compiled, covariates, entry, errors, figure, former, formulas, frames,
    options, privacy, resampling, result, sample, text]
  course: [compliers, five_hypotheses, index, notation, potential_outcomes, processes, resampling,
    smoothing, trusting_a_test, weighting]
  data: [births, download, fertility, files, jtpa, nsw, star, stored]
  data/designs: [dominance, quantile_heterogeneity, rank_preservation, rank_similarity,
    unobserved_heterogeneity]
  data/reading: [binary, columns, delimited, formats, layout, numbers]
  estimators: [assignment, binary, compliers, design, distribution_regression, distributions,
    kernels, newton, propensity, quantile_draws, quantile_effects, quantile_report, rank_score]
  evidence: [errata, scoreboard, simulations, size_and_power, speed, theorems]
  guide: [design, diagnostics, own_data]
  methods/dominance: [directions, fast, figure, inputs, majorant, mave, moment, paired, placebo,
    report, statistic, sweep, test, treatment, weighting]
  methods/effect_bounds: [figure, makarov, models, placebo, report, test]
  methods/quantile_heterogeneity: [bands, calibration, choices, curve, draws, fast, figure, grid,
    inputs, placebo, report, statistic, test]
  methods/rank_preservation: [analysis, bandwidth, bootstrap, conditional, extensions, fast, figure,
    idea, imputation, inputs, kernel, marginal, nonparametric, parametric, placebo, report, rows,
    series, specification, test]
  methods/rank_score: [figure, placebo, report, test]
  methods/rank_similarity: [calibration, changes, conditional, continuous, fast, figure, groups,
    inputs, permutation, placebo, ranks, report, sweep, test, wald]
  methods/unobserved_heterogeneity: [continuous, contrasts, discrete, fast, figure, inputs, placebo,
    report, statistic, test, windows]
  reference: [datasets, designs, result, tests, workbench]
  replications: [births, fertility, jtpa, jtpa_heterogeneity, nsw, nsw_dominance, star]
  workbench: [checkpoint, checks, compare, diagnose, experiment, explore, grouping, knobs,
    monte_carlo, placebo, questions, report, sensitivity, slider, tables, upload]
  workbench/diagnosis: [diagnose, grouping, questions, report]
  workbench/panels: [explore, knobs, slider, upload]
  workbench/simulation: [experiment, monte_carlo, placebo]

# Pages whose matter is not where the rule would look for it.
merged:
  methods/rank_preservation/bandwidth: methods/rank_preservation/kernel
  methods/rank_preservation/series: methods/rank_preservation/kernel
  methods/rank_preservation/specification: methods/rank_preservation/kernel
  replications/jtpa_heterogeneity: replications/jtpa
  replications/nsw_dominance: replications/nsw
  estimators/compliers: course/compliers
  estimators/propensity: estimators/assignment
  estimators/kernels: estimators/distributions
  core/entry: core/result
  reference/designs: reference/datasets
  data/births: datasets
  data/fertility: datasets
  data/jtpa: datasets
  data/nsw: datasets
  data/star: datasets
  data/designs/index: designs
  data/designs/dominance: designs
  data/designs/quantile_heterogeneity: designs
  data/designs/rank_preservation: designs
  data/designs/rank_similarity: designs
  data/designs/unobserved_heterogeneity: designs
  data/reading/binary: data/reading/formats
  data/reading/numbers: data/reading/columns
  methods/dominance/mave: methods/dominance/directions
  workbench/checkpoint: workbench/simulation/experiment
  workbench/checks: workbench/diagnosis/questions
  workbench/sensitivity: workbench/panels/explore
  workbench/tables: workbench/compare
  estimators/quantile_draws: estimators/quantile_effects
