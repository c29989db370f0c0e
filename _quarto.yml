# The site. `python -m tools.site` renders it with Quarto where that is installed, and otherwise
# with smalldocs, which is the one that CI tests. Use only options that both know.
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
          - {text: Home, href: nbs/index.ipynb}
      - section: Methods
        contents:
          - nbs/estimators/quantile_effects.ipynb
          - section: Rank preservation
            contents:
              - nbs/methods/rank_preservation/test.ipynb
              - nbs/methods/rank_preservation/analysis.ipynb
              - nbs/methods/rank_preservation/bandwidth.ipynb
              - nbs/methods/rank_preservation/bootstrap.ipynb
              - nbs/methods/rank_preservation/conditional.ipynb
              - nbs/methods/rank_preservation/figure.ipynb
              - nbs/methods/rank_preservation/kernel.ipynb
              - nbs/methods/rank_preservation/marginal.ipynb
              - nbs/methods/rank_preservation/nonparametric.ipynb
              - nbs/methods/rank_preservation/parametric.ipynb
              - nbs/methods/rank_preservation/rows.ipynb
              - nbs/methods/rank_preservation/series.ipynb
              - nbs/methods/rank_preservation/specification.ipynb
              - nbs/methods/rank_preservation/placebo.ipynb
          - section: Conditional dominance
            contents:
              - nbs/methods/dominance/directions.ipynb
              - nbs/methods/dominance/majorant.ipynb
              - nbs/methods/dominance/mave.ipynb
              - nbs/methods/dominance/report.ipynb
              - nbs/methods/dominance/statistic.ipynb
              - nbs/methods/dominance/sweep.ipynb
      - section: Workbench
        contents:
          - nbs/workbench/explore.ipynb
          - nbs/workbench/sensitivity.ipynb
          - nbs/workbench/monte_carlo.ipynb
          - nbs/workbench/checkpoint.ipynb
          - nbs/workbench/experiment.ipynb
          - nbs/workbench/knobs.ipynb
          - nbs/workbench/slider.ipynb
      - section: Data
        contents:
          - nbs/datasets.ipynb
          - nbs/data/nsw.ipynb
          - nbs/data/jtpa.ipynb
          - nbs/data/star.ipynb
          - nbs/data/births.ipynb
          - nbs/data/fertility.ipynb
          - nbs/data/download.ipynb
          - section: Simulation designs
            contents:
              - nbs/data/designs/rank_preservation.ipynb
      - section: Building blocks
        contents:
          - section: Estimators
            contents:
              - nbs/estimators/distributions.ipynb
              - nbs/estimators/newton.ipynb
              - nbs/estimators/binary.ipynb
              - nbs/estimators/propensity.ipynb
              - nbs/estimators/compliers.ipynb
              - nbs/estimators/distribution_regression.ipynb
              - nbs/estimators/kernels.ipynb
          - section: Core
            contents:
              - nbs/core/errors.ipynb
              - nbs/core/options.ipynb
              - nbs/core/arrays.ipynb
              - nbs/core/frames.ipynb
              - nbs/core/covariates.ipynb
              - nbs/core/sample.ipynb
              - nbs/core/resampling.ipynb
              - nbs/core/text.ipynb
              - nbs/core/figure.ipynb
              - nbs/core/call.ipynb
              - nbs/core/result.ipynb
              - nbs/core/entry.ipynb
