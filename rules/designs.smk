# What a design adds: a cohort, weights, missing status, a comparator, a second call and sets.

is_cohort = settings.data and settings.analysis.design == "cohort"
GOALS = ACCURACY + keys("analysis", "sets") + ("goals",)


rule observed:
    """A cohort's predictive values, yield and number needed to screen."""
    input:
        COUNTS,
    output:
        findings=directory(FINDINGS / "observed/{stratum}"),
    log:
        LOGS / "observed/{stratum}.log",
    group:
        "statistics"
    params:
        step=analysis("observed:run", reads=ACCURACY, when=is_cohort, parts=STRATA),
    run:
        build.run(params.step)


rule weights:
    """Who was sampled, and how the controls differ from the population."""
    input:
        COUNTS,
        INCIDENCE,
    output:
        findings=directory(FINDINGS / "weights"),
    log:
        LOGS / "weights.log",
    group:
        "statistics"
    params:
        step=analysis("weights:run", reads=ACCURACY + LABELS),
    run:
        build.run(params.step)


rule missing:
    """Best and worst cases for people with no true status, and each goal's tipping point."""
    input:
        COUNTS,
    output:
        findings=directory(FINDINGS / "missing"),
    log:
        LOGS / "missing.log",
    group:
        "statistics"
    params:
        step=analysis("missing:run", reads=GOALS, when=is_cohort),
    run:
        build.run(params.step)


rule comparison:
    """Paired differences from another test of the same people."""
    input:
        COUNTS,
        INCIDENCE,
    output:
        findings=directory(FINDINGS / "comparison"),
    log:
        LOGS / "comparison.log",
    group:
        "statistics"
    params:
        step=analysis(
            "comparison:run",
            reads=PREDICTIVE + ("comparison.name",),
            when=settings.comparison,
        ),
    run:
        build.run(params.step)


rule second_call:
    """Accuracy and predictive value when either of two tissues may be right."""
    input:
        COUNTS,
        INCIDENCE,
    output:
        findings=directory(FINDINGS / "second_call"),
    log:
        LOGS / "second_call.log",
    group:
        "statistics"
    params:
        step=analysis(
            "second_call:run",
            reads=PREDICTIVE,
            when=settings.data and settings.data.columns.second,
        ),
    run:
        build.run(params.step)


rule sets:
    """Sensitivity and accuracy in named sets of cancers and stages."""
    input:
        COUNTS,
    output:
        findings=directory(FINDINGS / "sets"),
    log:
        LOGS / "sets.log",
    group:
        "statistics"
    params:
        step=analysis(
            "sets:run",
            reads=ACCURACY + keys("analysis", "sets"),
            when=settings.data and settings.analysis.sets,
        ),
    run:
        build.run(params.step)
