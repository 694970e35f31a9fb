site_name: pvsim
docs_dir: ../docs
site_dir: ../site
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [..]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            filters: ["!^_"]
hooks: [api_docstrings.py]
nav:
  - Start:
      - index.md
      - serve.md
  - Recipes:
      - recipes/mountings.md
      - recipes/u-values.md
      - recipes/tracker.md
      - recipes/roof.md
      - recipes/facade.md
      - recipes/coating.md
      - recipes/hot-spot.md
      - recipes/logger.md
      - recipes/new-term.md
      - recipes/pvdeg.md
      - recipes/fmu.md
  - Inputs and outputs:
      - command-line.md
      - weather-files.md
      - runs.md
      - scenarios.md
      - reports.md
      - exports.md
      - file-formats.md
  - Models:
      - mountings.md
      - cells.md
      - ray-tracing.md
      - memory.md
      - sinks.md
      - empirical-models.md
  - Studies:
      - design.md
      - uncertainty.md
      - calibration.md
      - sensors.md
  - Integration:
      - hosts.md
      - embedding.md
      - http-api.md
      - grids.md
      - batches.md
  - Evidence:
      - equations.md
      - validation.md
      - validation-fits.md
      - performance.md
  - Reference:
      - api.md
      - platforms.md
      - upgrading.md
      - developing.md
