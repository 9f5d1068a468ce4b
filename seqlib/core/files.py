"""Write a file whole or not at all, and keep two processes from writing at once."""

import errno
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def write_whole(path: str | os.PathLike[str], text: str) -> None:
    target = Path(os.path.realpath(Path(path).expanduser()))  # a link goes on pointing to it
    draft = target.with_name(f".{target.name}.{uuid.uuid4().hex}")
    try:
        with draft.open("wb") as file:
            file.write(text.encode())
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


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait until no other run holds this folder. The system frees the lock however a run ends."""
    if sys.platform == "win32":
        import msvcrt

        handle = os.open(folder / ".seqlib-lock", os.O_CREAT | os.O_RDWR | os.O_TEMPORARY)
        while True:
            try:
                msvcrt.locking(handle, msvcrt.LK_LOCK, 1)
                break
            except OSError as error:  # it gives up after ten seconds
                if error.errno != errno.EDEADLOCK:
                    raise
    else:
        import fcntl

        handle = os.open(folder, os.O_RDONLY)
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(handle, fcntl.LOCK_EX)
    try:
        yield
    finally:
        os.close(handle)
