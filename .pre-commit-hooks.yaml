- id: quraa-check
  name: quraa check
  description: Check the types, linearity and declared grades of Proto-Quipper-D programs.
  entry: quraa check
  language: python
  files: \.dpq$
  require_serial: true
- id: quraa-budget
  name: quraa budget
  description: Prove the budgets in quraa.toml for all sizes.
  entry: quraa budget
  language: python
  # Deleting a file can break a budget too, and pre-commit does not list deleted files.
  always_run: true
  pass_filenames: false
