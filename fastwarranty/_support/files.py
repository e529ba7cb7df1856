"""Opens and writes files so that failures are clear and leave nothing half-written."""

import os
import secrets
import shutil
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, BinaryIO

from . import size_limits
from .arguments import shown
from .errors import InputError

FilePath = str | os.PathLike[str]


def check_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path) or not str(path):
        raise InputError(f"The path is {shown(path)}. Give a file's name.")
    return Path(path)


def identity_of(file: FilePath | int) -> object:
    """Alike for every name of one file: links, and other cases where the system ignores those."""
    try:
        found = os.stat(file)
    except (OSError, ValueError):
        return file if isinstance(file, int) else os.path.normcase(os.path.realpath(file))
    is_known = found.st_ino and stat.S_ISREG(found.st_mode)
    return (found.st_dev, found.st_ino) if is_known else file


def too_large(name: str) -> InputError:
    return InputError(
        f"{name} is larger than the limit of {size_limits.FILE_BYTES / 2**30:g} GiB. "
        "Leave out unused columns, or merge identical rows with a count column."
    )


def read_stream(stream: IO[Any], name: str, likely_size: int = 0) -> bytes:
    pieces, size = [], 0
    while piece := stream.read(likely_size - size if size < likely_size else 2**24):
        pieces.append(piece.encode() if isinstance(piece, str) else piece)
        size += len(piece)
        if size > size_limits.FILE_BYTES:
            raise too_large(name)
    return b"".join(pieces)


def read_bytes(path: FilePath) -> bytes:
    try:
        with check_path(path).open("rb") as file:
            if (size := os.fstat(file.fileno()).st_size) > size_limits.FILE_BYTES:
                raise too_large(str(path))
            return read_stream(file, str(path), size)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole and on disk."""
    named = check_path(path)
    target = Path(os.path.realpath(named))
    draft = target.parent / f".{target.name[:50]}.{secrets.token_hex(4)}.part"
    try:
        if named.exists() and not named.is_file():  # a device or a pipe must stay one
            with named.open("wb") as file:
                yield file
            return
        with draft.open("xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from error
    finally:
        with suppress(OSError):
            draft.unlink()
