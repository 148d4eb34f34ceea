# yaml-language-server: $schema=study.schema.json
# Predictive values in one population, helped by a second. The participants are SYNTHETIC.
study:
  title: Borrowing across populations (synthetic example)
  date: 2026-12-20
borrowing:
  file: ../inputs/synthetic_markers.csv
  synthetic: true
  source: Made up by scripts/make_synthetic_markers.py. No participant or marker is real.
  columns: {marker: MARKER, disease: CANCER, population: COHORT}
  case: "1"
  target: initial
  threshold: 60
  prevalence: 0.44   # omit for a cohort: it is then estimated
  weight: bootstrap  # bootstrap, normal, or a number
output: ../outputs/borrowing
