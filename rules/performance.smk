# Tissue-specific predictive performance: the main analysis of a study.

VARIED = ACCURACY + PREDICTIVE + keys("analysis", "incidence_range_per_100k")


rule accuracy:
    """Specificity, sensitivity and each cancer's intrinsic accuracy."""
    input:
        COUNTS,
    output:
        findings=directory(FINDINGS / "accuracy/{stratum}"),
    log:
        LOGS / "accuracy/{stratum}.log",
    group:
        "statistics"
    params:
        step=analysis("accuracy:run", reads=ACCURACY, parts=STRATA),
    run:
        build.run(params.step)


rule predictive:
    """Each readout's predictive values, at the population's incidence."""
    input:
        COUNTS,
        INCIDENCE,
    output:
        findings=directory(FINDINGS / "predictive/{stratum}"),
    log:
        LOGS / "predictive/{stratum}.log",
    group:
        "statistics"
    params:
        step=analysis("predictive:run", reads=PREDICTIVE, parts=STRATA),
    run:
        build.run(params.step)


rule stage:
    """Accuracy by stage, and each stage's part of a predictive value."""
    input:
        COUNTS,
        INCIDENCE,
    output:
        findings=directory(FINDINGS / "stage/{stratum}"),
    log:
        LOGS / "stage/{stratum}.log",
    group:
        "statistics"
    params:
        step=analysis("stage:run", reads=ACCURACY + PREDICTIVE, parts=STRATA),
    run:
        build.run(params.step)


rule sensitivity:
    """The whole study again under other assumptions."""
    input:
        COUNTS,
        INCIDENCE,
    output:
        findings=directory(FINDINGS / "sensitivity"),
    log:
        LOGS / "sensitivity.log",
    group:
        "statistics"
    params:
        step=analysis("sensitivity:run", reads=VARIED),
    run:
        build.run(params.step)


MAIN = [COUNTS, findings("accuracy", "predictive")]
LEVELS = LEAD + keys("report", "most_levels")

figure("flow", "flow:draw", [COUNTS])
figure("matrix", "matrix:draw", [COUNTS])
figure("accuracy", "forests:accuracy", [findings("accuracy")], reads=LEAD)
figure("pvp", "forests:pvp", [findings("predictive")], reads=LEAD)
figure("cost_benefit", "cost_benefit:draw", MAIN, reads=LEAD + keys("analysis", "target"))
figure("stage_accuracy", "stages:accuracy", [COUNTS, findings("stage")], reads=LEAD)
figure("stage_parts", "stages:parts", [COUNTS, findings("predictive", "stage")], reads=LEAD)
figure("subgroup_detection", "subgroups:detection", MAIN, reads=LEAD, parts=SUBGROUPS)
figure("subgroup_accuracy", "subgroups:accuracy", MAIN, reads=LEVELS, parts=SUBGROUPS)
figure("subgroup_pvp", "subgroups:pvp", MAIN, reads=LEVELS, parts=SUBGROUPS)
figure("incidence_range", "incidence_range:draw", [findings("sensitivity")], reads=LEAD)
