"""The site's own Python is not a package, so its folders go on the path."""

import sys
from pathlib import Path

BOOK = Path(__file__).parents[2] / "book"
sys.path += [str(BOOK / folder) for folder in ("_ext", "_app", "_app/page")]
sys.path.append(str(Path(__file__).parent))  # for visitor.py
