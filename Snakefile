"""study file + inputs -> counts and incidence -> results.csv -> figures -> documents

Each job ends by writing a receipt, which lists its files. Its fingerprint covers the settings,
inputs, templates and code that it depends on. Groups and resources matter only on a cluster.
"""

from tspp_report.workflow.build import open_build

build = open_build(workflow)

workdir: build.folder

onstart: build.start()
onsuccess: build.finish()
onerror: build.explain_failure()


rule all:
    default_target: True
    input: build.receipt("manifest")


rule ingest:
    """The study's counts, and the incidence of its cancers."""
    input: lambda wildcards: build.needs(wildcards.job)
    output: build.receipt("{job}")
    params: lambda wildcards: build.fingerprint(wildcards.job)
    log: build.log("{job}")
    wildcard_constraints: job=build.names("ingest")
    resources: mem_mb=build.memory_mb(1000, 6), runtime=20
    group: "statistics"
    run: build.run(wildcards.job)


rule analysis:
    """One family of metrics, for the whole study or for one stratum."""
    input: lambda wildcards: build.needs(wildcards.job)
    output: build.receipt("{job}")
    params: lambda wildcards: build.fingerprint(wildcards.job)
    log: build.log("{job}")
    wildcard_constraints: job=build.names("analysis")
    resources: mem_mb=1000, runtime=10
    group: "statistics"
    run: build.run(wildcards.job)


rule simulation:
    """One long simulation: a setting, a search for a sample size, or a truth of the audit."""
    input: lambda wildcards: build.needs(wildcards.job)
    output: build.receipt("{job}")
    params: lambda wildcards: build.fingerprint(wildcards.job)
    log: build.log("{job}")
    wildcard_constraints: job=build.names("simulation")
    resources: mem_mb=2000, runtime=120
    run: build.run(wildcards.job)


rule gather:
    """The parts of a simulation, put together."""
    input: lambda wildcards: build.needs(wildcards.job)
    output: build.receipt("{job}")
    params: lambda wildcards: build.fingerprint(wildcards.job)
    log: build.log("{job}")
    wildcard_constraints: job=build.names("gather")
    resources: mem_mb=1000, runtime=10
    group: "documents"
    run: build.run(wildcards.job)


rule results:
    """Every estimate, in one table."""
    input: build.needs("results")
    output: build.receipt("results"), "results.csv"
    params: build.fingerprint("results")
    log: build.log("results")
    resources: mem_mb=2000, runtime=10
    group: "documents"
    run: build.run("results")


rule figure:
    """One figure, as SVG and PNG."""
    input: lambda wildcards: build.needs(wildcards.job)
    output: build.receipt("{job}")
    params: lambda wildcards: build.fingerprint(wildcards.job)
    log: build.log("{job}")
    wildcard_constraints: job=build.names("figure")
    resources: mem_mb=500, runtime=2
    group: "documents"
    run: build.run(wildcards.job)


rule document:
    """The templates, filled in once for all three formats."""
    input: build.needs("document")
    output: build.receipt("document")
    params: build.fingerprint("document")
    log: build.log("document")
    resources: mem_mb=2000, runtime=10
    group: "documents"
    run: build.run("document")


rule pdf:
    """The report as PDF/A."""
    input: build.needs("pdf")
    output: build.receipt("pdf"), "report.pdf"
    params: build.fingerprint("pdf")
    log: build.log("pdf")
    resources: mem_mb=2000, runtime=10
    group: "documents"
    run: build.run("pdf")


rule html:
    """The report as one page that works offline."""
    input: build.needs("html")
    output: build.receipt("html"), "report.html"
    params: build.fingerprint("html")
    log: build.log("html")
    resources: mem_mb=500, runtime=2
    group: "documents"
    run: build.run("html")


rule docx:
    """The report for Word."""
    input: build.needs("docx")
    output: build.receipt("docx"), "report.docx"
    params: build.fingerprint("docx")
    log: build.log("docx")
    resources: mem_mb=500, runtime=2
    group: "documents"
    run: build.run("docx")


rule tables:
    """Each table of the report as CSV."""
    input: build.needs("tables")
    output: build.receipt("tables")
    params: build.fingerprint("tables")
    log: build.log("tables")
    resources: mem_mb=500, runtime=2
    group: "documents"
    run: build.run("tables")


rule submission:
    """The PDF and the aggregate data, named for an eCopy."""
    input: build.needs("submission")
    output: build.receipt("submission")
    params: build.fingerprint("submission")
    log: build.log("submission")
    resources: mem_mb=1000, runtime=10
    group: "documents"
    run: build.run("submission")


rule manifest:
    """Checksums of all that went in and came out. It is written last."""
    input: build.needs("manifest")
    output: build.receipt("manifest"), "manifest.json"
    params: build.fingerprint("manifest")
    log: build.log("manifest")
    resources: mem_mb=1000, runtime=10
    group: "documents"
    run: build.run("manifest")
