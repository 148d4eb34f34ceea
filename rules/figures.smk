# The figures of a study's own analysis, and the numbers behind the synopsis's.

VALUES = [COUNTS, findings("predictive", "observed")]
MAIN = [*VALUES, findings("accuracy")]
LEVELS = ACCURACY + LABELS + keys("report", "most_levels")


rule screened:
    """What happens to 100,000 people tested, in whole numbers."""
    input:
        VALUES,
    output:
        findings=directory(FINDINGS / "screened"),
    log:
        LOGS / "screened.log",
    group:
        "statistics"
    params:
        step=analysis("screened:run", reads=LEAD),
    run:
        build.run(params.step)


figure("screened", "screened:draw", [COUNTS, findings("screened")], reads=LEAD)
figure("flow", "flow:draw", [COUNTS, findings("weights")], reads=ACCURACY + LABELS)
figure("matrix", "matrix:draw", [COUNTS])
figure("accuracy", "forests:accuracy", [findings("accuracy")], reads=LEAD)
figure("pvp", "forests:pvp", VALUES, reads=LEAD)
figure("cost_benefit", "cost_benefit:draw", MAIN, reads=LEAD + keys("analysis", "target"))
figure("stage_accuracy", "stages:accuracy", [COUNTS, findings("stage")], reads=LEAD)
figure("stage_parts", "stages:parts", [*VALUES, findings("stage")], reads=LEAD)
for name in ("detection", "accuracy", "pvp"):
    figure(f"subgroup_{name}", f"subgroups:{name}", MAIN, reads=LEVELS, parts=SUBGROUPS)
figure(
    "incidence_range", "incidence_range:draw", [findings("sensitivity")], reads=LEAD, when=INCIDENCE
)
figure("tipping", "tipping:draw", [findings("missing")], reads=("goals",), when=is_cohort)
figure(
    "comparison",
    "comparison:draw",
    [findings("comparison")],
    reads=LEAD + ("goals",),
    when=settings.comparison,
)
