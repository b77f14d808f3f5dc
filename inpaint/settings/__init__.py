"""Every setting of a fill, declared once with its default, its check and its help.

The flags of `inpaint fill`, the keywords of `fill_file`, the app's widgets and URL parameters, the record that guards
a resumed run and the command that repeats a fill are all derived from its groups. Nothing heavy is imported.
"""

from inpaint.settings.declaration import Setting, Settings, flag_for
from inpaint.settings.domains import SWITCH
from inpaint.settings.gaps import GapSettings
from inpaint.settings.method import MethodSettings, ScheduleSettings
from inpaint.settings.output import OutputSettings
from inpaint.settings.reading import ReadSettings

__all__ = [
    "GROUPS",
    "SETTINGS",
    "SWITCH",
    "GapSettings",
    "MethodSettings",
    "OutputSettings",
    "ReadSettings",
    "ScheduleSettings",
    "Setting",
    "Settings",
    "flag_for",
]

GROUPS = (ReadSettings, OutputSettings, GapSettings, MethodSettings, ScheduleSettings)
SETTINGS = {declared.name: declared for group in GROUPS for declared in group.declared()}
