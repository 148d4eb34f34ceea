# yaml-language-server: $schema=config/study.schema.json
study:
  title: Tissue-specific performance of a cell-free DNA methylation test (Liu 2020)
  protocol: CCGA validation set
  date: 2026-12-20
data:
  file: inputs/liu2020_counts.csv
  layout: matrix
  source: >-
    Liu et al., Ann Oncol 31:745 (2020), validation set, as tabulated by DiRienzo, Massaad and
    Ashrafian, who assumed the stomach (4 of 5) and gallbladder (1 of 1) totals. The test maker's
    own counts show 359 of 654 cancers detected, where this table has 348.
incidence:
  file: inputs/seer17_ages50-79.csv
  source: >-
    SEER 17 registries, 2006-2015, ages 50-79, both sexes; summed from the counts published with
    grailbio-publications/Klein_CSO_Benefit (Apache-2.0).
  sites:
    Upper GI: [Esophagus, Stomach]
    Pancreas & Gallbladder: [Pancreas, Gallbladder]
    Head & Neck: Head and Neck
    Colon & Rectum: Colon/Rectum
    Others: rest
analysis:
  method: tspp
output: outputs/liu2020
