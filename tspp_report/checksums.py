"""SHA-256, for files and for plain values."""

import hashlib
import json
from pathlib import Path
from typing import Any


def of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def of_value(value: Any) -> str:
    """The order of a mapping counts, since it can be the order of display."""
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()
