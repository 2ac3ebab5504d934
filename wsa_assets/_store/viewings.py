"""Which draft each login was last shown, so that nobody approves its replacement unawares.

To show a draft must not wait for a refresh, so these notes are files beside the ledger. They are
forgotten whenever no draft is held.
"""

import shutil
from pathlib import Path

from wsa_assets._disk import write_durably
from wsa_assets._hashing import fingerprint
from wsa_assets._store.ledger.clock import login


class Viewings:
    """The notes of a store, with a file for each login."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._mine = folder / f"{fingerprint(login())}.txt"

    def note(self, draft_id: str, *, unless_noted: bool = False) -> None:
        """Note that this login has been shown a draft."""
        if not (unless_noted and self._mine.exists()):
            write_durably(self._mine, draft_id.encode())

    def last_shown(self) -> set[str]:
        """Return the id that this login was last shown; or if none was, those that others were."""
        notes = [self._mine] if self._mine.exists() else self._folder.glob("*.txt")
        return {note.read_text("ascii", "replace") for note in notes}

    def forget(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
