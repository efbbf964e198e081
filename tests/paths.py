import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
INSTANCES = ROOT / "instances"
COMMAND = [sys.executable, "-m", "pipeline"]
