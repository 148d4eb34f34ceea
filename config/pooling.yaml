# yaml-language-server: $schema=study.schema.json
# A two-arm trial whose specimens were assayed in pools. The pools are SYNTHETIC.
study:
  title: A marker assayed in pools (synthetic example)
  date: 2026-12-20
pooling:
  file: ../inputs/synthetic_pools.csv
  synthetic: true
  source: Made up by scripts/make_synthetic_pools.py. No trial or marker is real.
  reference: Control
  assays: 500  # also compare the designs at this budget
output: ../outputs/pooling
