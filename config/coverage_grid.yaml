# yaml-language-server: $schema=study.schema.json
# Both methods at real specificity: 4 sets of false positives x 3 sizes x 2 incidence modes.
# The true rows of cases, and the case mix, are those of the example study.
study:
  title: Coverage of both methods with ten readouts and few false positives
  date: 2026-12-20
data:
  file: ../inputs/liu2020_counts.csv
  layout: matrix
  source: >-
    Liu et al., Ann Oncol 31:745 (2020), validation set, as tabulated by DiRienzo, Massaad and
    Ashrafian.
incidence:
  file: ../inputs/table10_implied_rates.csv
  fitted: true
  source: Fitted, not registry data. These ten rates were solved for from the paper's Table 10.
audit:
  enabled: false
simulation:
  studies: 10000
  sizes:
    - {controls: 610, cases: 654}
    - {controls: 1254, cases: 2823}
    - {controls: 6000, cases: 3000}
  scenarios:
    - name: 0.02% x 9 and 0.48%, estimated
      assume: observed
      false_positives: [0.0002, 0.0002, 0.0002, 0.0002, 0.0002, 0.0002, 0.0002, 0.0002, 0.0002, 0.0048]
      overall_per_100k: 1330
    - name: 0.05% x 10, estimated
      assume: observed
      false_positives: 0.0005
      overall_per_100k: 1330
    - name: 0.01% x 10, estimated
      assume: observed
      false_positives: 0.0001
      overall_per_100k: 1330
    - name: 0.2% x 10, estimated
      assume: observed
      false_positives: 0.002
      overall_per_100k: 1330
    - name: 0.02% x 9 and 0.48%, registry
      assume: observed
      false_positives: [0.0002, 0.0002, 0.0002, 0.0002, 0.0002, 0.0002, 0.0002, 0.0002, 0.0002, 0.0048]
      incidence_mode: registry
    - name: 0.05% x 10, registry
      assume: observed
      false_positives: 0.0005
      incidence_mode: registry
    - name: 0.01% x 10, registry
      assume: observed
      false_positives: 0.0001
      incidence_mode: registry
    - name: 0.2% x 10, registry
      assume: observed
      false_positives: 0.002
      incidence_mode: registry
report:
  chapters: [simulation, provenance]
output: ../outputs/coverage_grid
