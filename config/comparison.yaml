# yaml-language-server: $schema=study.schema.json
# A new version against the old one, a second tissue call, named sets, and the risk after a negative
# work-up. The participants are SYNTHETIC; the incidence is real.
study:
  title: Version 2 of a multi-cancer test against version 1 (synthetic example)
  test: Version 2
  date: 2026-12-20
data:
  file: ../inputs/synthetic_paired.csv
  layout: records
  synthetic: true
  source: Made up by scripts/make_synthetic_designs.py. No participant or test is real.
  columns: {id: id, state: diagnosis, readout: v2, second: v2_second, stage: stage}
  invalid: QC fail
  readouts: [Lung, Colon/Rectum, Upper GI, Pancreas, Breast, Ovary, Prostate, Lymphoma, Other]
  groups:
    Upper GI: [Esophagus, Stomach]
    Other: rest
comparison:
  name: Version 1
  columns: {readout: v1}
incidence:
  file: ../inputs/seer17_ages50-79.csv
  source: >-
    SEER 17 registries, 2006-2015, ages 50-79; summed from the counts published with
    grailbio-publications/Klein_CSO_Benefit (Apache-2.0).
  sites:
    Upper GI: [Esophagus, Stomach]
    Other: rest
analysis:
  method: anchored
  baseline: [sex, age]
  sets:
    No screening today: {states: [Ovary, Pancreas, Esophagus, Stomach, Lymphoma, Kidney, Bladder]}
    Deadly, stages I-III: {states: [Lung, Ovary, Pancreas], stages: [I, II, III]}
goals:  # a difference is version 2 less version 1, so a margin is a negative lower limit
  - {metric: sensitivity_difference, lower: -0.03}
  - {metric: specificity_difference, lower: -0.005}
  - {metric: sensitivity, stratum: set, level: No screening today, lower: 0.5}
output: ../outputs/comparison
