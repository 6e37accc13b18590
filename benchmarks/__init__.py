"""Speed, memory and error, as ratios within one run."""

import sys
from pathlib import Path

# Some books are those of the tests, whose modules import each other by name.
sys.path.append(str(Path(__file__).parents[1] / "tests" / "helpers"))
