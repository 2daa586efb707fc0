site_name: tailreg
site_description: R-style formulas for macroeconomic tail risk
strict: true
# The site then opens from a folder, without a server.
use_directory_urls: false
hooks: [docs/site/pages.py]
exclude_docs: |
  *.py
  __pycache__/
watch: [README.md, CONTRIBUTING.md, tailreg, vignettes]
extra_css: [site/style.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  icon: {logo: material/chart-bell-curve}
  palette: {primary: blue grey, accent: deep orange}
  features: [navigation.tabs, navigation.footer, navigation.prune, content.code.copy]

markdown_extensions:
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            docstring_options: {warn_missing_types: false}
            extensions: [docs/site/signatures.py]
            heading_level: 1
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - choosing.md
      - glossary.md
      - coming-from.md
  - Guide:
      - Data:
          - data.md
          - datasets.md
          - vintages.md
          - real-time.md
          - countries.md
      - Models:
          - formulas.md
          - auto.md
          - shrinkage.md
          - weights.md
          - bayesian.md
          - nonlinear.md
          - volatility.md
          - shortfall.md
          - external.md
          - simulation.md
      - Results:
          - results.md
          - inference.md
          - densities.md
          - note.md
          - tables-and-plots.md
      - Forecasts:
          - evaluation.md
          - studies.md
          - storage.md
  # docs/site/pages.py completes these two.
  - Gallery:
      - gallery.md
  - Reference:
      - reference.md
  - Evidence:
      - replication.md
      - performance.md
      - sizes.md
      - limits.md
  - Develop:
      - contributing.md
      - architecture.md
      - internals.md
      - Licence: licence.md
