# The hooks run the pinned tools of .venv, so they agree with CI. Turn them on: .venv/bin/pre-commit install
repos:
  - repo: local
    hooks:
      - {id: ruff-check, name: ruff check, entry: .venv/bin/ruff check --fix, language: system, types_or: [python, pyi]}
      - {id: ruff-format, name: ruff format, entry: .venv/bin/ruff format, language: system, types_or: [python, pyi]}
      - {id: imports, name: imports run one way, entry: .venv/bin/lint-imports, language: system, types: [python], pass_filenames: false}
      - {id: mypy, name: mypy, entry: .venv/bin/mypy, language: system, types_or: [python, pyi], pass_filenames: false}
