# yaml-language-server: $schema=study.schema.json
# How much does the test change anyone's risk? The participants are SYNTHETIC; the incidence is real.
study:
  title: Clinical utility of a multi-cancer test (synthetic example)
  date: 2026-12-20
data:
  file: ../inputs/synthetic_participants.csv
  layout: records
  synthetic: true
  source: Made up by scripts/make_synthetic_study.py. No participant or test is real.
  columns: {id: id, state: diagnosis, call: call, readout: tissue, stage: stage, score: score}
  invalid: QC fail
  where: {cohort: Validation}
  join:
    - {file: ../inputs/synthetic_tissue.csv, key: id}
  readouts: [Lung, Colon/Rectum, Upper GI, Pancreas, Breast, Ovary, Prostate, Lymphoma, Other]
  groups:
    Upper GI: [Esophagus, Stomach]
    Other: rest
incidence:
  file: ../inputs/seer17_ages50-79.csv
  source: >-
    SEER 17 registries, 2006-2015, ages 50-79; summed from the counts published with
    grailbio-publications/Klein_CSO_Benefit (Apache-2.0).
  sites:
    Upper GI: [Esophagus, Stomach]
    Other: rest
analysis:
  design: case-control
  risk_threshold: 0.02
  score_thresholds: [0.3, 0.5, 0.7]
  strata: [sex, site]
report:
  omit: [stage, subgroups]
output: ../outputs/utility
