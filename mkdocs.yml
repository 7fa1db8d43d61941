site_name: intgarch-bayes
nav:
  - Getting started: index.md
  - Ways in:
      - A book each morning: morning.md
      - Volatility and covariance: allocation.md
      - A Bayesian model: bayesian.md
  - Tasks:
      - The risk of one asset: risk.md
      - Portfolios and books: portfolio.md
      - Check a fit: diagnostics.md
      - Compare forecasters: backtests.md
      - Update daily: updating.md
      - Days known in advance: events.md
      - The VIX and other columns: regressors.md
      - Forecast a young asset: young.md
      - Build your own model: own.md
      - Mend dirty prices: dirty.md
      - Reproduce the paper: paper.md
  - Evidence:
      - Accuracy: accuracy.md
      - Speed: speed.md
      - Limits: limits.md
  - Reference:
      - Glossary: glossary.md
      - The model: model.md
      - Priors: priors.md
      - Pictures: pictures.md
      - Tables: data.md
      - Price files: files.md
      - Positions and event files: positions.md
      - Intraday data: intraday.md
      - The command: command.md
      - API: api.md
      - Saved fits: format.md
      - Architecture: architecture.md
theme:
  name: mkdocs
  navigation_depth: 3
extra_css: [sidebar.css]
validation:
  anchors: warn
markdown_extensions:
  - tables
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warn_unknown_params: false
              warn_missing_types: false
            extensions: [tools/reference.py]
            filters: ["!^_", "!^of$"]
            heading_level: 3
            members_order: source
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
