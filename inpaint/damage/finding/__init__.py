"""Find the damage that nobody has marked: dead detectors, dropped lines, hot values and bands of noise."""

from inpaint.damage.finding.defects import Defect, Kind, Place
from inpaint.damage.finding.findings import Findings
from inpaint.damage.finding.search import find_damage, find_in_windows

__all__ = ["Defect", "Findings", "Kind", "Place", "find_damage", "find_in_windows"]
