# yaml-language-server: $schema=config/study.schema.json
study:
  title: Tissue-specific performance of a cell-free DNA methylation test (Liu 2020, validation set)
  date: 2026-12-20
  narrative:
    overview: >-
      This report re-analyses a published table, to show the method on a real test. It was not
      prepared by the test's maker.
    intended_use: >-
      Detection of many cancers from one blood sample, with the tissue of origin. The predictive
      values here assume screening of people aged 50 to 79 in the United States.
    population: >-
      The validation set of a case-control study by the CCGA Consortium. Liu et al. describe its
      recruitment and eligibility.
    index_test: >-
      A classifier of methylation in cell-free DNA. It gives a negative result, or a positive one
      with a tissue of origin.
    reference_standard: >-
      Each participant's cancer type, or freedom from cancer, as Liu et al. report it.
    specimen_handling: >-
      See Liu et al. The table analysed here holds nothing on specimens.
    limitations: >-
      The table was put together from the publication's figures, with two assumed totals. It has no
      stage, age or sex, so there is no analysis by stage or subgroup.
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
  method: anchored  # recommended; the paper's own, tspp, is shown beside it
output: outputs/liu2020
