# study file + inputs -> counts and incidence -> analyses -> figures -> documents
#
# `snakemake --rulegraph` draws the method, and docs/architecture.md says what reruns and why.

from tspp_report.workflow import open_build

build = open_build(workflow, config, rules)


include: "rules/common.smk"


rule all:
    """The report in three formats, its results, what to review, and their checksums."""
    input:
        OUT / "report.pdf",
        OUT / "report.html",
        OUT / "report.docx",
        OUT / "results.csv",
        OUT / "review.md",
        OUT / "manifest.json",


include: "rules/inputs.smk"
include: "rules/performance.smk"
include: "rules/designs.smk"
include: "rules/figures.smk"
include: "rules/two_by_two.smk"
include: "rules/markers.smk"
include: "rules/simulations.smk"
include: "rules/report.smk"
