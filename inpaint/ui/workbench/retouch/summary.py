"""The line under the brush's picture."""

from inpaint.engine import Caveat
from inpaint.notes import Note
from inpaint.pipeline.gaps import GapNote
from inpaint.ui.browser import Json
from inpaint.ui.controls import with_labels
from inpaint.ui.transport import waiting_status
from inpaint.ui.workbench.retouch.editor import Editor
from inpaint.ui.workbench.retouch.history import Version
from inpaint.ui.workbench.retouch.job import RetouchJob
from inpaint.ui.workbench.summary import phase_text

# The brush shows no estimate of the error, so it need not explain the lack of one. Nor can its mask be inverted.
_UNSAID = {GapNote.NEARLY_ALL_MASKED, *(kind for kind in Caveat if kind.name.startswith("NO_HOLD_OUT"))}


def status(editor: Editor, job: RetouchJob | None) -> Json:
    version = editor.history.version
    if job and editor.task:
        if waiting := waiting_status(job):
            return waiting
        spot = f" spot {job.spot + 1} of {job.spots}" * (job.spots > 1)
        doing = f": {phase_text(job.progress.phase)}" if job.progress else ""
        return {"text": f"Filling{spot}, {job.share_done:.0%}{doing}.", "progress": job.share_done}
    error = f"{job.error} " if job and job.error else ""
    if version.strokes:
        cause = "Stopped. " if job and job.stopped else error
        return {"text": f"{cause}Press Run to fill what is painted."}
    if not version.repairs:
        return {"text": " ".join(["Paint over what should go.", *editor.history.original.scene.notes])}
    return {"text": error + _ending(version)}


def _ending(version: Version) -> str:
    last = version.last_repairs or version.repairs[-1:]
    pixels, seconds = sum(repair.pixels for repair in last), sum(repair.history[-1].seconds for repair in last)
    ended = "Stopped, with the best fill so far" if last[-1].recipe.was_stopped else "Finished"
    attempt = f", attempt {version.attempt + 1}" * (version.attempt > 0)
    notes = (note for repair in last for note in repair.notes if not (isinstance(note, Note) and note.kind in _UNSAID))
    size = f"{pixels:,} pixel{'s' * (pixels != 1)}"
    done = f"{ended}: repair {len(version.repairs)}{attempt}, of {size}, in {seconds:.1f} s."
    return " ".join([done, *dict.fromkeys(map(with_labels, notes))])
