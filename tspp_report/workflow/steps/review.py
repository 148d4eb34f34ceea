"""The step that writes for the analyst: review.md, and the last words of a build."""

from collections.abc import Collection
from dataclasses import replace

from tspp_report.review.content import Review
from tspp_report.review.text import closing, markdown
from tspp_report.workflow.step import Step
from tspp_report.workflow.steps.analysis import inputs_of


def write(step: Step) -> None:
    review = Review.of(inputs_of(step))
    step.output("review").write_bytes(markdown(review).encode())
    step.output("closing").write_bytes(closing(review).encode())


def so_far(step: Step, done: Collection[str]) -> str:
    """The same last words after `snakemake results`, from the steps that it ran."""
    needs = {name: need for name, need in step.needs.items() if name in done}
    return closing(Review.of_some_analyses(inputs_of(replace(step, needs=needs))), with_notes=True)
