# yaml-language-server: $schema=study.schema.json
# Reproduces Tables 6 to 8 of DiRienzo, Massaad and Ashrafian, from the truths of their Table 5.
study:
  title: The paper's simulation study (Tables 6 to 8)
  date: 2026-12-20
simulation:
  studies: 10000
  sizes: [500, 1000, 2000]
  scenarios:
    - name: screening
      matrix:  # negative, readout 1, readout 2
        - [0.98, 0.01, 0.01]  # controls
        - [0.25, 0.65, 0.10]
        - [0.30, 0.20, 0.50]
        - [0.60, 0.20, 0.20]  # a cancer with no readout of its own
      case_mix: [0.5, 0.4, 0.1]
      overall_per_100k: 1600
      sparse_adjustment: never
    - name: diagnostic
      matrix:
        - [0.50, 0.25, 0.25]
        - [0.03, 0.95, 0.02]
        - [0.05, 0.03, 0.92]
        - [0.10, 0.40, 0.50]
      case_mix: [0.5, 0.4, 0.1]
      overall_per_100k: 7000
      sparse_adjustment: never
    - name: sparse
      matrix:
        - [0.995, 0.0025, 0.0025]
        - [0.25, 0.65, 0.10]
        - [0.30, 0.20, 0.50]
        - [0.60, 0.20, 0.20]
      case_mix: [0.5, 0.1, 0.4]
      overall_per_100k: 1600
      sparse_adjustment: [always, never]
output: ../outputs/simulation
