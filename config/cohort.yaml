# yaml-language-server: $schema=study.schema.json
# A real cohort, from its published two-by-two table. A cohort needs no incidence.
study:
  title: K-DETEK, a prospective screening cohort, from its published counts
  date: 2026-12-20
  narrative: >-
    This report re-analyses a published table, to show a cohort's report. It was not prepared by
    the study's authors.
data:
  file: ../inputs/kdetek_counts.csv
  layout: matrix
  control: No cancer
  source: K-DETEK (PMID 39948555), as published.
analysis:
  design: cohort
  follow_up_months: 12
  interval: wilson  # as in the publication
output: ../outputs/cohort
