# The site, which `python -m tools.site` renders. Use only options that both smalldocs and Quarto know.
# Every notebook has one line in the sidebar. Those before "Appendices" are the reader's path, and
# must run from a downloaded copy; "next page" stops before "Internals".
project:
  type: website
  output-dir: _docs
  render: ["nbs/**/*.ipynb"]
  resources: ["vendor/**", "figures/**"]

format:
  html:
    theme: default  # most other themes fetch web fonts
    css: nbs/site.css
    lang: en-GB
    toc: true
    toc-depth: 2

website:
  title: rankpres
  favicon: nbs/favicon.svg
  search: true
  page-navigation: true
  sidebar:
    style: docked
    collapse-level: 1
    contents:
      - section: Start
        contents:
          - {text: "Quick start", href: nbs/index.ipynb}
          - nbs/which_test.ipynb
          - {text: "Syllabus", href: nbs/course/index.ipynb}
          - {text: "Notation and glossary", href: nbs/course/notation.ipynb}
      - section: I. Identification
        contents:
          - {text: "1. Potential outcomes and copulas", href: nbs/course/potential_outcomes.ipynb}
          - {text: "2. Unconfoundedness and IPW", href: nbs/course/weighting.ipynb}
          - {text: "3. Instruments and compliers", href: nbs/course/compliers.ipynb}
          - {text: "4. Five hypotheses", href: nbs/course/five_hypotheses.ipynb}
      - section: II. Inference
        contents:
          - {text: "5. Empirical and quantile processes", href: nbs/course/processes.ipynb}
          - {text: "6. Bootstrap and permutation", href: nbs/course/resampling.ipynb}
          - {text: "7. Distribution regression, kernels and U-statistics", href: nbs/course/smoothing.ipynb}
          - {text: "8. Size, power and Monte Carlo", href: nbs/course/trusting_a_test.ipynb}
      - section: III. Tests
        contents:
          - {text: "9. Rank preservation", href: nbs/methods/rank_preservation/imputation.ipynb}
          - {text: "10. Kernel and specification tests", href: nbs/methods/rank_preservation/kernel.ipynb}
          - {text: "11. The rank score test", href: nbs/estimators/rank_score.ipynb}
          - {text: "12. Rank similarity", href: nbs/methods/rank_similarity/ranks.ipynb}
          - {text: "13. Unobserved heterogeneity", href: nbs/methods/unobserved_heterogeneity/contrasts.ipynb}
          - {text: "14. Conditional dominance", href: nbs/methods/dominance/majorant.ipynb}
          - {text: "15. Conditional quantile effects", href: nbs/methods/quantile_heterogeneity/curve.ipynb}
          - {text: "16. Bounds on individual effects", href: nbs/methods/effect_bounds/makarov.ipynb}
      - section: IV. Replications
        contents:
          - nbs/replications/nsw.ipynb
          - nbs/replications/jtpa.ipynb
          - nbs/replications/star.ipynb
          - nbs/replications/births.ipynb
          - nbs/replications/fertility.ipynb
      - section: V. Practice
        contents:
          - nbs/guide/own_data.ipynb
          - nbs/guide/design.ipynb
          - nbs/guide/diagnostics.ipynb
          - section: Reference
            contents:
              - nbs/reference/tests.ipynb
              - nbs/reference/workbench.ipynb
              - nbs/reference/result.ipynb
              - nbs/reference/datasets.ipynb
      - section: Appendices
        contents:
          - nbs/evidence/scoreboard.ipynb
          - nbs/evidence/simulations.ipynb
          - nbs/evidence/errata.ipynb
          - nbs/evidence/theorems.ipynb
          - nbs/evidence/size_and_power.ipynb
          - nbs/evidence/speed.ipynb
          - nbs/datasets.ipynb
          - nbs/designs.ipynb
          - nbs/references.ipynb
      - section: Internals
        contents:
          - section: Core
            contents:
              - nbs/core/errors.ipynb
              - nbs/core/options.ipynb
              - nbs/core/arrays.ipynb
              - nbs/core/compiled.ipynb
              - nbs/core/former.ipynb
              - nbs/core/frames.ipynb
              - nbs/core/formulas.ipynb
              - nbs/core/covariates.ipynb
              - nbs/core/sample.ipynb
              - nbs/core/resampling.ipynb
              - nbs/core/text.ipynb
              - nbs/core/figure.ipynb
              - nbs/core/call.ipynb
              - nbs/core/privacy.ipynb
              - nbs/core/result.ipynb
          - section: Estimators
            contents:
              - nbs/estimators/quantile_effects.ipynb
              - nbs/estimators/quantile_report.ipynb
              - nbs/estimators/distributions.ipynb
              - nbs/estimators/binary.ipynb
              - nbs/estimators/assignment.ipynb
              - nbs/estimators/design.ipynb
              - nbs/estimators/distribution_regression.ipynb
              - nbs/estimators/newton.ipynb
          - section: Rank preservation
            contents:
              - nbs/methods/rank_preservation/inputs.ipynb
              - nbs/methods/rank_preservation/fast.ipynb
              - nbs/methods/rank_preservation/parametric.ipynb
              - nbs/methods/rank_preservation/nonparametric.ipynb
              - nbs/methods/rank_preservation/report.ipynb
              - nbs/methods/rank_preservation/figure.ipynb
              - nbs/methods/rank_preservation/placebo.ipynb
              - nbs/methods/rank_preservation/test.ipynb
          - section: Effect bounds
            contents:
              - nbs/methods/effect_bounds/test.ipynb
              - nbs/methods/effect_bounds/models.ipynb
              - nbs/methods/effect_bounds/report.ipynb
              - nbs/methods/effect_bounds/figure.ipynb
              - nbs/methods/effect_bounds/placebo.ipynb
          - section: Rank score test
            contents:
              - nbs/methods/rank_score/test.ipynb
              - nbs/methods/rank_score/report.ipynb
              - nbs/methods/rank_score/figure.ipynb
              - nbs/methods/rank_score/placebo.ipynb
          - section: Rank similarity
            contents:
              - nbs/methods/rank_similarity/test.ipynb
              - nbs/methods/rank_similarity/inputs.ipynb
              - nbs/methods/rank_similarity/fast.ipynb
              - nbs/methods/rank_similarity/calibration.ipynb
              - nbs/methods/rank_similarity/continuous.ipynb
              - nbs/methods/rank_similarity/conditional.ipynb
              - nbs/methods/rank_similarity/report.ipynb
              - nbs/methods/rank_similarity/figure.ipynb
              - nbs/methods/rank_similarity/placebo.ipynb
          - section: Unobserved heterogeneity
            contents:
              - nbs/methods/unobserved_heterogeneity/test.ipynb
              - nbs/methods/unobserved_heterogeneity/continuous.ipynb
              - nbs/methods/unobserved_heterogeneity/statistic.ipynb
              - nbs/methods/unobserved_heterogeneity/fast.ipynb
              - nbs/methods/unobserved_heterogeneity/inputs.ipynb
              - nbs/methods/unobserved_heterogeneity/report.ipynb
              - nbs/methods/unobserved_heterogeneity/figure.ipynb
              - nbs/methods/unobserved_heterogeneity/placebo.ipynb
          - section: Conditional dominance
            contents:
              - nbs/methods/dominance/inputs.ipynb
              - nbs/methods/dominance/directions.ipynb
              - nbs/methods/dominance/statistic.ipynb
              - nbs/methods/dominance/fast.ipynb
              - nbs/methods/dominance/report.ipynb
              - nbs/methods/dominance/figure.ipynb
              - nbs/methods/dominance/placebo.ipynb
              - nbs/methods/dominance/test.ipynb
          - section: Conditional quantile effects
            contents:
              - nbs/methods/quantile_heterogeneity/inputs.ipynb
              - nbs/methods/quantile_heterogeneity/grid.ipynb
              - nbs/methods/quantile_heterogeneity/fast.ipynb
              - nbs/methods/quantile_heterogeneity/draws.ipynb
              - nbs/methods/quantile_heterogeneity/report.ipynb
              - nbs/methods/quantile_heterogeneity/figure.ipynb
              - nbs/methods/quantile_heterogeneity/placebo.ipynb
              - nbs/methods/quantile_heterogeneity/test.ipynb
          - section: Workbench
            contents:
              - nbs/workbench/diagnosis/diagnose.ipynb
              - nbs/workbench/diagnosis/grouping.ipynb
              - nbs/workbench/diagnosis/questions.ipynb
              - nbs/workbench/diagnosis/report.ipynb
              - nbs/workbench/panels/explore.ipynb
              - nbs/workbench/panels/upload.ipynb
              - nbs/workbench/panels/knobs.ipynb
              - nbs/workbench/panels/slider.ipynb
              - nbs/workbench/simulation/placebo.ipynb
              - nbs/workbench/simulation/monte_carlo.ipynb
              - nbs/workbench/simulation/experiment.ipynb
              - nbs/workbench/compare.ipynb
          - section: Reading files
            contents:
              - nbs/data/files.ipynb
              - nbs/data/reading/formats.ipynb
              - nbs/data/reading/delimited.ipynb
              - nbs/data/reading/layout.ipynb
              - nbs/data/reading/columns.ipynb
          - section: Data sets
            contents:
              - nbs/data/download.ipynb
              - nbs/data/stored.ipynb
