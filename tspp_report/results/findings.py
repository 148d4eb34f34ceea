"""What one analysis hands on, and how it is kept between steps."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from tspp_report.messages import Message
from tspp_report.results.rows import stacked


@dataclass
class Findings:
    rows: pd.DataFrame = field(default_factory=lambda: stacked([]))
    """Rows for results.csv."""
    messages: list[Message] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    """Plain JSON values that the chapter needs and that are not estimates: labels, choices made."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Tables with columns of their own, such as `coverage`."""

    def save(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        for name, table in {"rows": self.rows, **self.tables}.items():
            table.to_parquet(folder / f"{name}.parquet", index=False)
        index = {
            "messages": [message.model_dump() for message in self.messages],
            "facts": self.facts,
            "tables": list(self.tables),
        }
        (folder / "findings.json").write_text(json.dumps(index), encoding="utf-8")

    @classmethod
    def load(cls, folder: Path) -> "Findings":
        index = json.loads((folder / "findings.json").read_text(encoding="utf-8"))
        tables = {name: _read(folder / f"{name}.parquet") for name in index["tables"]}
        messages = [Message(**message) for message in index["messages"]]
        return cls(_read(folder / "rows.parquet"), messages, index["facts"], tables)


def _read(path: Path) -> pd.DataFrame:
    from pyarrow.parquet import ParquetFile

    # pandas.read_parquet would load all of pyarrow.dataset, which takes longer than the file.
    with path.open("rb") as file:
        return ParquetFile(file).read(use_threads=False).to_pandas(use_threads=False)
