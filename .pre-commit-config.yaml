# The tools are those of the active environment, as in .ci/run: pip install -e ".[lint]".
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: system
        types: [python]
      - id: import-linter
        name: imports point down
        entry: lint-imports
        language: system
        files: ^(tailreg/|setup\.cfg)
        pass_filenames: false
