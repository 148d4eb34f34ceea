"""Damaged files give sound rates or a UserError, never anything else."""

import math
import os
import random
import re

import pytest

from tspp_report.errors import UserError

RUNS = int(os.environ.get("TSPP_FUZZ_RUNS", "40"))
PIECES = [
    *("0", "-1", "1e308", "1e-320", "nan", "^", "~", '"', ",", "\t", "\n", ";", "---", "All"),
    *("Total", "rest", "²", "٣", "999999", "<0", "90+", "2020-1999", "", "\x00", "Female", "Male"),
    *(
        "In situ",
        "C18-C21",
        "2021-03",
        "Deaths",
        "Unknown",
        "Not Applicable",
        "rate",
        "sex",
        "9" * 5000,
    ),
]
CASES = {
    "plain": ("weights: {age: {50-64: 1, 65-79: 2}}", ["Lung", "Others"]),
    "lung": ("ages: [50, 64], weights: {sex: {F: 1, M: 1}}", ["Lung and Bronchus"]),
    "trends": ("where: {year: [2021, 2022]}", ["Pancreas", "Others"]),
    "leading": ("suppressed: zero", ["Prostate", "Others"]),
    "nested": ("population: 1000000", ["Rectum", "Others"]),
    "globocan": ("suppressed: zero", ["Breast", "Others"]),
    "across": ("ages: [50, 69]", ["Lung", "Others"]),
    "monthly": ("population: 1000000", ["Lung", "Others"]),
    "seerstat": ("suppressed: zero", ["Lung and Bronchus"]),
}


def damaged(text, rng):
    parts = re.split(r'([,\t\n"=])', text)
    for _ in range(rng.choice([1, 1, 2, 5])):
        at = rng.randrange(len(parts))
        parts[at] = rng.choice([rng.choice(PIECES), rng.choice(parts)])
    lines = "".join(parts).split("\n")
    if rng.random() < 0.4:
        at = rng.randrange(len(lines))
        lines[at : at + rng.randint(0, 3)] = rng.choices(lines, k=rng.randint(0, 1))
    raw = "\n".join(lines).encode()
    return rng.choice([raw] * 10 + [raw[: rng.randrange(len(raw) + 1)], rng.randbytes(200)])


@pytest.mark.parametrize("name", CASES)
def test_damaged_files(read, samples, name):
    rng, results = random.Random(name), 0
    for _ in range(RUNS):
        files = {"rates.txt": getattr(samples, name)}
        files |= {"rates.dic": samples.dictionary} if name == "seerstat" else {}
        victim = rng.choice(list(files))
        files[victim] = damaged(files[victim], rng)
        keys, states = CASES[name]
        strata = {"sex": ["F", "M"], "age": ["<65", "65+"]}
        try:
            if rng.random() < 0.5:
                result = read(files, rng.choice([keys, ""]))
            else:
                result = read(files, keys, states, "groups: {Others: rest}", strata=strata)
        except UserError as error:
            assert "\n" not in str(error)
            continue
        results += 1
        rates = [*result.sites.values(), *result.states, result.unmapped]
        assert all(math.isfinite(rate) and rate >= 0 for rate in rates)
        assert 0 <= result.overall < 1e5
        for at, rate in enumerate(result.states if result.stages else []):
            assert sum(part[at] for part in result.stages.values()) == pytest.approx(rate)
    assert results
