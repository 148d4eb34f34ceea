# yaml-language-server: $schema=study.schema.json
# A SYNTHETIC cohort of 30,000, with tissue calls, a second phase and people lost to follow-up.
study:
  title: Pivotal cohort of a multi-cancer test (synthetic example)
  test: Example test
  sponsor: Example sponsor
  protocol: SYNTHETIC-002
  date: 2026-12-20
  narrative:
    intended_use: A made-up blood test that screens people aged 50 to 79 for several cancers.
    population: A made-up cohort, enrolled without regard to cancer and followed for a year.
    reference_standard: A cancer diagnosed during follow-up. Some people were lost to follow-up.
    specimen_handling: >-
      Stored blood was tested for everyone who had cancer or a signal on an earlier version of the
      test, and for a random 30% of the others.
    limitations: Nothing here is real.
data:
  file: ../inputs/synthetic_cohort.csv
  layout: records
  synthetic: true
  source: Made up by scripts/make_synthetic_designs.py. No participant or test is real.
  columns: {state: DIAGNOSIS, readout: RESULT, stage: STAGE, count: "N"}  # a blank state is unknown
  control: No cancer
  invalid: QC fail
  not_tested: Not tested
  readouts: [Lung, Colon/Rectum, Upper GI, Pancreas, Breast, Ovary, Prostate, Lymphoma, Other]
  groups:
    Upper GI: [Esophagus, Stomach]
    Other: rest
  bands:
    AGE: [50, 65, 80]
analysis:
  design: cohort
  follow_up_months: 12
  sampled_within: [SAMPGR]
  strata: [SEX, AGE]
goals:
  - {metric: specificity, lower: 0.99, name: Primary}
  - {metric: sensitivity, lower: 0.4}
  - {metric: ppv, lower: 0.4}
report:
  labels:
    SEX: sex
    AGE: age in years
    SAMPGR: the sampling group
output: ../outputs/pivotal
