"""Learning in simulation, in a process of its own that can be ended at any moment."""

import json
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import Any

from accrl_ros.editor.draft import Draft

_LAST_WORDS = 600  # characters of what a process that failed has printed


class Learning:
    """`status` is the worker's latest line. Its files go with `close`."""

    def __init__(self, draft: Draft) -> None:
        self.revision = draft.revision
        self.status: dict[str, Any] = {"state": "learning", "phase": "Starting"}
        self._scratch = tempfile.TemporaryDirectory(prefix="accrl-edit-")
        self.folder = Path(self._scratch.name)
        self._is_cancelled = False
        (job := self.folder / "job.json").write_text(json.dumps([str(draft.path), draft.text]))
        with (self.folder / "log").open("w") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-m", "accrl_ros.editor.worker", job],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
                start_new_session=True,  # Ctrl-C is the editor's
            )
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    def cancel(self) -> None:
        self._is_cancelled = True
        self._process.kill()
        self._listener.join()

    def close(self) -> None:
        self.cancel()
        self._scratch.cleanup()

    def _listen(self) -> None:
        with self._process as process:
            for line in process.stdout or ():
                if line.startswith(b"{") and line.endswith(b"\n"):
                    self.status = json.loads(line)
        if self.status["state"] != "learning":
            return
        if self._is_cancelled:
            self.status = {"state": "cancelled"}
        else:
            said = (self.folder / "log").read_text(errors="replace")[-_LAST_WORDS:].strip()
            if process.returncode < 0:
                said = f"it was ended by {signal.Signals(-process.returncode).name}"
            self.status = {"state": "failed", "error": f"learning failed: {said}"}
