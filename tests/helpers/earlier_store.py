"""Keeps a store of today's format, for later versions to be tested against.

Run it with each new format, and commit what it writes:

    python tests/helpers/earlier_store.py
"""

import lzma
import tempfile
from pathlib import Path

from workspaces import small_workspace

from rorac.flows.pipeline import run_plan
from rorac.flows.publish import RunRequest
from rorac.flows.stress import run_stress
from rorac.flows.studies.proposal import Proposal
from rorac.flows.studies.what_if import what_if
from rorac.sql.schema import current_format

if __name__ == "__main__":
    kept = Path(__file__).parents[1] / "sql" / "stores" / f"format{current_format()}.duckdb.xz"
    with tempfile.TemporaryDirectory() as folder:
        run_plan(RunRequest(small_workspace(Path(folder)), label="earlier"))
        run_stress(Path(folder), samples=2)
        what_if(Path(folder), Proposal(["motor=100"]))
        kept.parent.mkdir(exist_ok=True)
        kept.write_bytes(lzma.compress(Path(folder, "rorac.duckdb").read_bytes()))
    print(f"Wrote {kept}")
