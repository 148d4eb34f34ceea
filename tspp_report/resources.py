"""Where the files that ship with the package are, in a checkout and in an installed wheel."""

from pathlib import Path

PACKAGE = Path(__file__).parent
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parent
SNAKEFILE = ROOT / "Snakefile"
RULES = ROOT / "rules"
PROFILE = ROOT / "profiles" / "default"
TEMPLATES = ROOT / "templates"
FONTS = PACKAGE / "fonts"
