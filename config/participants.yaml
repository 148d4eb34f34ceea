# yaml-language-server: $schema=study.schema.json
# A row for each participant. The participants are SYNTHETIC; the incidence is real.
study:
  title: Validation of a multi-cancer test (synthetic example)
  sponsor: Example sponsor
  protocol: SYNTHETIC-001
  date: 2026-12-20
  narrative:  # the draft marks the three required passages that are left out here
    intended_use: A made-up blood test that screens people aged 50 to 79 for several cancers.
    population: |
      Synthetic participants from four sites, in two groups:

      - **cases**, each with one cancer;
      - **controls**, with none.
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
  # stage_groups: {Early: [I, II], Late: [III, IV]}
  bands:
    age: [50, 60, 70, 80]
incidence:
  file: ../inputs/seer17_by_decade.csv
  source: >-
    SEER 17 registries, 2006-2015, ages 50-79; summed from the counts published with
    grailbio-publications/Klein_CSO_Benefit (Apache-2.0).
  sites:
    Upper GI: [Esophagus, Stomach]
    Other: rest
analysis:
  method: anchored
  strata: [sex, age]
  baseline: [site]
  risk_threshold: 0.02
goals:
  - {metric: specificity, lower: 0.98, name: Primary}
  - {metric: intrinsic_accuracy, state: Lung, lower: 0.5}
  - {metric: pvp, readout: Lung, lower: 0.25}
output: ../outputs/participants
