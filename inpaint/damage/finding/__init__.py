"""Find the damage that nobody has marked: dead detectors, dropped lines, hot values and bands of noise."""

from inpaint.damage.finding.defects import Defect, Kind, Place
from inpaint.damage.finding.report import DamageReport
from inpaint.damage.finding.search import find_damage, find_in_windows

__all__ = ["DamageReport", "Defect", "Kind", "Place", "find_damage", "find_in_windows"]
