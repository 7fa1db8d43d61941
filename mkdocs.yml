site_name: intgarch-bayes
nav:
  - Getting started: index.md
  - Data:
      - Tables: data.md
      - Price files: files.md
      - Intraday data: intraday.md
  - Modelling:
      - The model: model.md
      - Priors and your own models: priors.md
      - Diagnostics: diagnostics.md
      - Forecasting: forecasting.md
      - Backtests and clusters: backtests.md
  - The command: command.md
  - Evidence:
      - Accuracy: accuracy.md
      - Against the paper: paper.md
      - Speed: speed.md
      - Limits: limits.md
  - Reference:
      - API: api.md
      - Saved fits: format.md
      - Architecture: architecture.md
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
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
