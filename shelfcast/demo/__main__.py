"""Write the simulated shop into the folder given."""

import sys
from pathlib import Path

from shelfcast.demo.example import write_project

write_project(Path(sys.argv[1]))
