import pytest

from tspp_report.errors import UserError
from tspp_report.ingest.study.counts import read_counts
from tspp_report.ingest.study.placement import unconfirmed_messages


@pytest.fixture
def counts_of(study):
    """counts_of(content, "more: data keys", analysis=..., files=...) reads one data file."""

    def read(content, data="", analysis="", files=None, name="d.csv", comparison=""):
        yaml = (
            f"data: {{file: {name}, {data}}}\nanalysis: {{{analysis}}}\n"
            "incidence: {overall_per_100k: 1000}\n"
        )
        yaml += f"comparison: {{{comparison}}}\n" * bool(comparison)
        written = {} if content is None else {name: content}
        settings = study(yaml, written | (files or {}))
        counts = read_counts(settings)
        counts.messages += unconfirmed_messages(settings.data, counts, sites=())
        return counts

    return read


@pytest.fixture
def refusal_of(counts_of):
    """The message with which `counts_of` refuses the same arguments."""

    def refuse(*arguments, **options):
        with pytest.raises(UserError) as error:
            counts_of(*arguments, **options)
        assert "\n" not in str(error.value)
        return str(error.value)

    return refuse
