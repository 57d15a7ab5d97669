"""Flags that outlast the robot node, such as a pause. Each is a file under ROS's home folder."""

import contextlib
import hashlib
import os
from pathlib import Path

from accrl_ros.ros.drivers.command_topic import CommandTopic
from accrl_ros.ros.node import BaseNode
from accrl_ros.util.errors import InputError
from accrl_ros.util.files import require_writable

_NO_REASON = "a stop from before the restart"


class Flags:
    """A flag is set while its file exists, so setting one works on a full disk too.

    Each domain and namespace has a folder. One computer may use those for several robots in turn,
    so a file's name also has the `keys` of the node that wrote it. The flag holds for any node that
    shares one of them.

    A rehearsal has a new robot each time, and so keeps no flags.
    """

    def __init__(self, node: BaseNode, scenario: Path, commands: CommandTopic) -> None:
        self._log = node.get_logger()
        self._commands = commands
        self._paths = [os.fsencode(Path.cwd()), os.fsencode(scenario.resolve())]
        self._folder = None if node.config.simulate else _prepare_folder(node)

    @property
    def keys(self) -> set[str]:
        """They stand for the working folder, the scenario file and the base's subscriptions."""
        sources = [*self._paths, *self._commands.subscription_ids]
        return {hashlib.sha256(source).hexdigest()[:10] for source in sources}

    def read(self, name: str) -> str | None:
        """Return why the flag is set, or None if it is not."""
        files = self._files(name)
        if not files:
            return None
        try:
            return files[0].read_text(encoding="utf-8", errors="replace") or _NO_REASON
        except OSError:
            return _NO_REASON

    def write(self, name: str, reason: str | None) -> None:
        """Set the flag, or clear it if there is no `reason`."""
        if self._folder is None:
            return
        try:
            if reason is None:
                for file in self._files(name):
                    file.unlink(missing_ok=True)
            else:
                (self._folder / ".".join([name, *sorted(self.keys)])).touch()
                for file in self._files(name):
                    _write_reason(file, reason)
        except OSError as error:
            self._log.error(f"a restart will not know that '{name}' has changed: {error}")

    def _files(self, name: str) -> list[Path]:
        if self._folder is None:
            return []
        keys = self.keys
        files = self._folder.glob(f"{name}.*")
        return [file for file in files if keys.intersection(file.name.split("."))]


def _prepare_folder(node: BaseNode) -> Path:
    home = Path(os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros"))
    namespace: str = node.get_namespace().strip("/")
    folder = home / "accrl" / f"domain_{node.context.get_domain_id()}" / namespace
    try:
        folder.mkdir(parents=True, exist_ok=True)
        require_writable(folder / "any.flag")
    except (OSError, InputError):
        raise InputError(
            f"cannot write to {folder}, so a stop would not outlast a restart; set ROS_HOME to a "
            "folder that can be written"
        ) from None
    return folder


def _write_reason(file: Path, reason: str) -> None:
    """Put the file on the disk, since the power is often cut soon after an emergency stop."""
    with contextlib.suppress(OSError), file.open("w", encoding="utf-8") as opened:
        opened.write(reason)
        opened.flush()
        os.fsync(opened.fileno())
