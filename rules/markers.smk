# Two analyses that read a marker file of their own, so that no marker value is kept.

BORROWING = section("borrowing") + ACCURACY + keys("analysis", "seed")
POOLING = section("pooling") + ACCURACY


rule borrowing:
    """Predictive values in one population, borrowing strength from another."""
    input:
        files(BORROWING),
    output:
        findings=directory(FINDINGS / "borrowing"),
    log:
        LOGS / "borrowing.log",
    group:
        "statistics"
    params:
        step=analysis("borrowing:run", reads=BORROWING, when=settings.borrowing),
    run:
        build.run(params.step)


rule pooling:
    """A marker's prevalence and effect, from pooled specimens."""
    input:
        files(POOLING),
    output:
        findings=directory(FINDINGS / "pooling"),
    log:
        LOGS / "pooling.log",
    group:
        "statistics"
    params:
        step=analysis("pooling:run", reads=POOLING, when=settings.pooling),
    run:
        build.run(params.step)


for topic, name, reads in [
    ("borrowing", "marker", "columns threshold"),
    ("borrowing", "weights", ""),
    ("borrowing", "tolerance", "tolerable_bias"),
    ("pooling", "prevalence", ""),
    ("pooling", "sizes", ""),
    ("pooling", "designs", ""),
]:
    figure(
        f"{topic}_{name}",
        f"{topic}:{name}",
        [findings(topic)],
        reads=LEAD + keys(topic, reads),
        when=getattr(settings, topic),
    )
