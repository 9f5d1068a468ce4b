"""Stored files: their checksum, writing one whole or not at all, and one writer at a time."""

import glob
import hashlib
import json
import os
import shutil
import sys
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

LOCK_FILE = ".seqlib-lock"


def checksum(content: Mapping[str, Any]) -> str:
    """Of the content and not of the text, so that other spacing, or 2 for 2.0, does no harm."""

    def number(text: str) -> float | int:
        return int(x) if (x := float(text)).is_integer() else x

    plain = json.loads(json.dumps(content), parse_float=number)
    return digest(json.dumps(plain, sort_keys=True))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def write_whole(path: str | os.PathLike[str], text: str | bytes) -> None:
    target = Path(os.path.realpath(Path(path).expanduser()))  # a link goes on pointing to it
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}")
    try:
        with draft.open("wb") as file:
            with suppress(OSError):  # it is new, or its drive has no modes
                shutil.copymode(target, draft)
            file.write(text.encode() if isinstance(text, str) else text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise ValueError(
            f"path={str(path)!r} cannot be written ({error.strerror}); give another."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def clear_drafts(path: Path) -> None:
    """Remove what a killed `write_whole` has left. Call it only while the folder is `locked`."""
    for draft in path.parent.glob(f".{glob.escape(path.name)}.{'[0-9a-f]' * 32}"):
        with suppress(OSError):
            draft.unlink()


@contextmanager
def locked(folder: Path, is_brief: bool = False) -> Iterator[None]:
    """Wait until no other run holds this folder. The system frees the lock however a run ends.

    A wait is announced, unless it `is_brief`.
    """
    from filelock import FileLock, Timeout  # only now, since it adds hooks to the process

    # The file stays, so in a shared folder the next user must be able to open it.
    lock = FileLock(folder / LOCK_FILE, mode=0o666)
    try:
        held = lock.acquire(blocking=is_brief)
    except Timeout:
        print(f"Waiting for another run of seqlib in {folder.resolve()} to end.", file=sys.stderr)
        held = lock.acquire()
    with held:
        yield
