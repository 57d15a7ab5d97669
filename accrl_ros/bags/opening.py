"""From the folders and files that a user names to the recordings that they make up."""

import os
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path

import zstandard

from accrl_ros.bags import mcap, ros1, sqlite
from accrl_ros.bags.messages import ESTIMATE, NOTE_TOPIC, OBSERVATION, POSES, TRANSFORMS
from accrl_ros.bags.reading import ZSTD, Bag
from accrl_ros.bags.steady_file import SteadyFile
from accrl_ros.bags.storage import PIECE, Span, Storage, Topic
from accrl_ros.util.errors import InputError

_METADATA = "metadata.yaml"
_SUFFIXES = (".mcap", ".db3", ".mcap.zstd", ".db3.zstd")
_SUFFIXES_OF_ROS1 = (".bag", ".bag.active")
_NUMBERED = re.compile(r"(.*)_(\d+)\.(?:mcap|db3|bag)(?:\.zstd|\.active)?")
_MOST_LATCHED = 2  # poses with which a file begins

# Nanoseconds between two files of one recording.
_PAUSE = 5 * 10**9
_OVERLAP = 2 * 10**9
_SPLITTING = 10**8  # as is assumed where the clock has stepped between them
_RESTART = 10**9  # if they are in two folders; no recorder is stopped and started again sooner
_REST = 600 * 10**9  # if they have only a localizer's poses, which cease while the robot rests


@dataclass(eq=False)
class _File:
    """`named` is the file or its folder. `home` is the folder of the rosbag2 that it is part of.

    It has no `storage` if the recorder had yet to write to it.
    """

    path: Path
    named: Path
    home: Path | None
    storage: Storage | None

    @property
    def topics(self) -> set[Topic]:
        return self.storage.topics if self.storage else set()

    @cached_property
    def steady(self) -> SteadyFile:
        assert self.storage is not None
        return SteadyFile(self.storage)

    @cached_property
    def span(self) -> Span | None:
        """From its first motion, since a latched message may be there with its old time."""
        if not (self.storage and (span := self.steady.span)):
            return None
        moving = set(filter(_tells_of_motion, self.topics))
        return next((Span(one.time, span.end) for one in self.steady.messages(moving)), span)


@contextmanager
def open_bags(sources: Iterable[str | os.PathLike[str]]) -> Iterator[list[Bag]]:
    """The recordings, in the order in which they are first named. No file counts twice."""
    named = [path for source in sources for path in _named_by(Path(os.path.expanduser(source)))]
    with ExitStack() as stack:
        files: dict[Path, _File] = {}
        for path in named:
            for file in _files_in(path) if path.is_dir() else [path]:
                if (key := file.resolve()) not in files:
                    home = path.resolve() if path.is_dir() else _home(file)
                    files[key] = _File(file, path, home, _open_file(file, stack))
        yield [_bag(recording) for recording in _recordings(list(files.values()))]


def _named_by(path: Path) -> list[Path]:
    """A rosbag2's folder, or else files."""
    if not path.exists():
        raise InputError(f"the bag {path} does not exist")
    if path.name == _METADATA:
        return _named_by(path.parent)
    if not path.is_dir() or _files_in(path):
        return [path]
    if recorded := _bags_of_runs(path):
        return _named_by(recorded[-1])
    if files := sorted(file for file in path.iterdir() if file.name.endswith(_SUFFIXES_OF_ROS1)):
        return files
    raise InputError(f"the folder {path} holds no .mcap, .db3 or .bag file")


def _bags_of_runs(folder: Path) -> list[Path]:
    """Return the bags that runs have left in their folder, from the oldest to the newest."""
    numbered = []
    for bag in folder.glob("bag*/"):
        if found := re.fullmatch(r"bag(?:-(\d+))?", bag.name):
            numbered.append((int(found[1] or 1), bag))
    return [bag for _, bag in sorted(numbered) if bag.is_dir()]


def _files_in(folder: Path) -> list[Path]:
    files = sorted(file for file in folder.iterdir() if file.name.endswith(_SUFFIXES))
    # A recorder killed while compressing leaves both forms of a file.
    return [file for file in files if file.suffix != ".zstd" or file.with_suffix("") not in files]


def _listed_in(folder: Path) -> set[str]:
    """The files that its metadata names, each as it is called before it is compressed."""
    with suppress(OSError):
        text = (folder / _METADATA).read_text(errors="replace")
        return set(re.findall(r"([^\s/'\"]+\.(?:mcap|db3))(?:\.zstd)?['\"]?$", text, re.MULTILINE))
    return set()


def _home(file: Path) -> Path | None:
    """The folder of the rosbag2 to which it belongs, by the metadata or by its name."""
    folder = file.resolve().parent
    numbered = _NUMBERED.fullmatch(file.name)
    is_own = numbered and numbered[1] == folder.name and file.name.endswith(_SUFFIXES)
    return folder if is_own or file.name.removesuffix(".zstd") in _listed_in(folder) else None


def _recordings(files: list[_File]) -> Iterator[list[_File]]:
    while files:
        recording = files[:1]
        files = files[1:]
        for file in recording:  # which grows
            recording += [other for other in files if _are_one(file, other)]
            files = [other for other in files if other not in recording]
        yield recording


def _are_one(one: _File, other: _File) -> bool:
    """One goes on where the other ends, or adds the transforms or signals to the other's poses."""
    if one.home and one.home == other.home:
        return True
    if not (one.span and other.span):
        return False
    if any(topic.name.endswith(NOTE_TOPIC) for topic in one.topics | other.topics):
        return False  # Our recorder never splits, and two of its runs may follow closely.
    first, second = sorted((_span_beside(one, other), _span_beside(other, one)))
    pause = second.start - first.end
    longest = _RESTART if one.home and other.home else _PAUSE
    if not (shared := {topic for topic in one.topics & other.topics if _tells_of_motion(topic)}):
        has_poses = (any(t.kind in (*POSES, OBSERVATION) for t in x.topics) for x in (one, other))
        return pause <= longest and not all(has_poses)
    if all(topic.kind == ESTIMATE for topic in shared) and _are_consecutive(one.path, other.path):
        longest = _REST
    overlap = min(_OVERLAP, (first.end - first.start) // 4, (second.end - second.start) // 4)
    return -overlap <= pause <= longest and first != second


def _span_beside(file: _File, other: _File) -> Span:
    """A file that follows the other began by the clock as the steps in that one have left it."""
    assert file.span is not None
    follows = _are_consecutive(file.path, other.path) and _number(file) > _number(other)
    shift = other.steady.shift_at_end - other.steady.shift if follows else 0
    return Span(file.span.start + shift, file.span.end + shift)


def _number(file: _File) -> int:
    numbered = _NUMBERED.fullmatch(file.path.name)
    return int(numbered[2]) if numbered else 0


def _carry_clock_over(files: list[_File]) -> None:
    """The numbers of a recorder's files give their order, whatever its clock has done."""
    series = defaultdict(list)
    for file in sorted(files, key=_number):
        if file.span and (numbered := _NUMBERED.fullmatch(str(file.path.resolve()))):
            series[numbered[1]].append(file)
    for parts in series.values():
        for before, after in pairwise(parts):
            if before.span != after.span and _have_the_same_motion(before, after):
                _go_on_from(before.steady, after.steady)


def _go_on_from(before: SteadyFile, after: SteadyFile) -> None:
    """A file may begin with latched messages that have their old times, but only with a few."""
    assert before.span is not None
    after.shift = before.shift_at_end
    moving = set(filter(_tells_of_motion, after.storage.topics))
    times = [message.time for message in islice(after.messages(moving), _MOST_LATCHED + 1)]
    if times and times[-1] < before.span.end - _OVERLAP:
        after.begin_after_step(times[0], before.span.end + _SPLITTING - times[0])


def _have_the_same_motion(one: _File, other: _File) -> bool:
    """Files that only share tf may have been recorded side by side."""
    own = set(filter(_tells_of_motion, one.topics))
    others = set(filter(_tells_of_motion, other.topics))
    return own == others or any(topic.kind != TRANSFORMS for topic in own & others)


def _tells_of_motion(topic: Topic) -> bool:
    return topic.kind in (*POSES, OBSERVATION, TRANSFORMS) and not topic.is_static


def _are_consecutive(*paths: Path) -> bool:
    one, other = (_NUMBERED.fullmatch(str(path)) for path in paths)
    return bool(one and other and one[1] == other[1] and abs(int(one[2]) - int(other[2])) == 1)


def _bag(files: list[_File]) -> Bag:
    names = sorted({file.named for file in files})
    title = str(names[0]) + (f" and {len(names) - 1} more" if names[1:] else "")
    _carry_clock_over(files)
    bag = Bag(title, {file.path: file.steady for file in files if file.storage})
    if not bag.topics:
        raise InputError(f"the bag {title} holds no message that can be read")
    for home in sorted({file.home for file in files if file.home}):
        own = [file for file in files if file.home == home]
        used = {file.path.name.removesuffix(".zstd") for file in own if file.storage}
        present = {path.name.removesuffix(".zstd") for path in _files_in(home) if _home(path)}
        if left_out := present - {file.path.name.removesuffix(".zstd") for file in own}:
            bag.warn_once(
                f"this is only a part of a recording, without {', '.join(sorted(left_out))}; name "
                "its folder for the whole"
            )
        elif len(used) < len(listed := _listed_in(home)):
            for name in sorted(listed - used):
                bag.warn_once(f"it is cut short: {name} is missing or empty; using what it holds")
    return bag


def _open_file(path: Path, stack: ExitStack) -> Storage | None:
    """By its content, whatever its name."""
    try:
        with path.open("rb") as file:
            head = file.read(len(sqlite.MAGIC))
    except OSError as error:
        raise InputError(f"cannot read the bag {path}: {error.strerror}") from None
    if head.startswith(mcap.MAGIC):
        return stack.enter_context(closing(mcap.Mcap(path)))
    if head == sqlite.MAGIC:
        return stack.enter_context(closing(sqlite.Sqlite(path)))
    if head.startswith(ros1.MAGIC):
        return stack.enter_context(closing(ros1.Ros1(path)))
    if head.startswith(ZSTD):
        unpacked = Path(stack.enter_context(tempfile.TemporaryDirectory()), path.stem)
        codec = zstandard.ZstdDecompressor().decompressobj()
        with path.open("rb") as file, unpacked.open("wb") as out, suppress(zstandard.ZstdError):
            while not codec.eof and (piece := file.read(PIECE)):
                out.write(codec.decompress(piece))
        return _open_file(unpacked, stack)
    if head.startswith(b"#ROS"):
        raise InputError(
            f"{path} is a bag of ROS 1 in a format before 2.0; `rosbag fix` updates it"
        )
    if len(head) < len(sqlite.MAGIC):
        return None
    raise InputError(f"{path} is not a rosbag: it is neither MCAP nor sqlite3, nor one of ROS 1")
