"""Knowing which files a run read."""

import glob
import hashlib
import threading
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from emissions.errors import InputError, nearest
from emissions.limits import check_limit

_CHUNK_BYTES = 16 * 1024**2  # large, so that a thread that hashes seldom waits for its turn in Python
_inputs: ContextVar[tuple[dict[Path, str], ...]] = ContextVar("inputs", default=())


def input_file(path: str | Path) -> Path:
    """A path that must exist. It is noted as an input, so that no output overwrites it."""
    path = Path(path)
    if not path.exists():
        beside = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
        raise InputError(
            f"{path}: no such file.{nearest(path.name, beside)} Paths in a project file are relative to that file."
        )
    for inputs in _inputs.get():
        inputs.setdefault(path.resolve(), "")
    return path


def matching_files(pattern: str | Path, endings: tuple[str, ...] = ("",)) -> list[Path]:
    """The input at a path, or those with one of `endings` that match its * and ?."""
    path = Path(pattern)
    if path.exists() or not {"*", "?"} & set(str(path)):
        return [input_file(path)]
    # Brackets in a folder's name are not a pattern.
    found = sorted(glob.glob(str(path).replace("[", "[[]"), recursive=True))  # noqa: PTH207
    if not (files := [input_file(file) for file in found if file.lower().endswith(endings)]):
        raise InputError(
            f"{path}: no file of a fitting kind matches. Paths in a project file are relative to that file."
        )
    return files


@contextmanager
def collect_inputs() -> Iterator[dict[Path, str]]:
    """Gather the files read inside the block, with their checksums once those are known."""
    inputs: dict[Path, str] = {}
    token = _inputs.set((*_inputs.get(), inputs))
    try:
        yield inputs
    finally:
        _inputs.reset(token)


def checksum(path: Path) -> str:
    """The SHA-256 of a file, or of all files in a folder. An input is read once for this in each run."""
    known, path = next(iter(_inputs.get()), {}), path.resolve()
    if digest := known.get(path):
        return digest
    if path.is_dir():
        files = sorted(file for file in path.rglob("*") if file.is_file())
        digest = hashlib.sha256("".join(map(checksum, files)).encode()).hexdigest()
    else:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    if path in known:
        known[path] = digest
    return digest


@contextmanager
def hashing_meanwhile(paths: Iterable[Path]) -> Iterator[None]:
    """Take the checksums of some inputs on another core while the block runs, for `checksum` to give later."""
    known = next(iter(_inputs.get()), {})
    files = [path.resolve() for path in paths if path.is_file() and known.get(path.resolve()) == ""]
    if not files:
        yield
        return
    given_up = threading.Event()

    def work() -> None:
        for path in files:
            digest = hashlib.sha256()
            with suppress(OSError), path.open("rb") as file:  # `checksum` meets the error again, and raises it
                while chunk := file.read(_CHUNK_BYTES):
                    if given_up.is_set():
                        return
                    digest.update(chunk)
                known[path] = digest.hexdigest()

    thread = threading.Thread(target=work)
    thread.start()
    try:
        yield
        thread.join()
    finally:
        given_up.set()
        thread.join()


def check_archive(path: Path, limit: int) -> None:
    """Refuse a zip file that is damaged or unpacks to more than `limit` bytes."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except zipfile.BadZipFile as error:
        raise InputError(f"{path}: the file is damaged ({error}). Download or save it again.") from error
    check_limit(size, limit, f"bytes unpacked from {path}", "Unpack it yourself, or split it.")


def refuse_overwrite(target: Path, more: Iterable[Path] = ()) -> None:
    """Stop if writing `target` would destroy an input that was read so far, or one of `more`."""
    for source in [*more, *(path for collected in _inputs.get() for path in collected)]:
        if (target.exists() and source.exists() and target.samefile(source)) or (
            source.is_dir() and target.resolve().is_relative_to(source)
        ):
            raise InputError(f"{target} is an input of this run. Give the output another path.")
