"""Labels as plain words, and the data files of patterns that are matched against them."""

import re
import tomllib
from functools import cache, lru_cache
from pathlib import Path

from tspp_report.labels import fold


@lru_cache(maxsize=16384)
def words(label: str) -> str:
    """A label as lower-case words, without punctuation."""
    spaced = fold(label).replace("%", " percent ").replace("&", " and ")
    return " ".join(re.findall(r"[^\W_]+", spaced))


@cache
def patterns(name: str) -> dict[str, re.Pattern[str]]:
    """Each entry of NAME.toml, in its order, as a pattern that matches whole words."""
    entries = tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))
    return {key: re.compile(rf"\b(?:{'|'.join(own)})\b") for key, own in entries.items()}
