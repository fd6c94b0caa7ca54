"""The AMBER zone's life, and the atomic step from there into GREEN."""

import ctypes
import errno
import fcntl
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from studies.errors import StudyError
from studies.zones import Zones

_AT_FDCWD = -100
_EXCHANGE = 2  # RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS
_WIPE_BLOCK = 1 << 20


@contextmanager
def locked(zones: Zones) -> Iterator[None]:
    """Be the only process that changes this study. The lock ends with the process."""
    zones.refuse_links()
    path = zones.root / "locks" / f"{zones.study}.lock"
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise StudyError(
                f"Another process is working on the study {zones.study}. Wait for it to end."
            ) from None
        for target in (zones.bundle, zones.audit):
            _recover(target)
        yield


@contextmanager
def amber(zones: Zones) -> Iterator[Path]:
    """A private, empty folder. It is wiped after success, and kept after a failure."""
    wipe(zones.staging)
    zones.staging.parent.mkdir(parents=True, exist_ok=True)
    zones.staging.mkdir(mode=0o700)
    zones.staging.chmod(0o700)
    try:
        yield zones.staging
    except BaseException as error:
        error.add_note(
            f"The scratch folder {zones.staging} is kept until the next run, which wipes it. "
            "It can hold PHI."
        )
        raise
    wipe(zones.staging)


def wipe(folder: Path) -> None:
    """Overwrite a folder's files with random bytes, then remove it. Links are not followed."""
    if not folder.exists():
        return
    noise = os.urandom(_WIPE_BLOCK)
    for path in _files(folder):
        status = path.stat()
        # A second name may be a file that somebody still needs.
        if status.st_nlink > 1:
            continue
        path.chmod(0o600)
        with path.open("r+b") as file:
            for written in range(0, status.st_size, _WIPE_BLOCK):
                file.write(noise[: status.st_size - written])
            file.flush()
            os.fsync(file.fileno())
    shutil.rmtree(folder)


def replace_folder(new: Path, target: Path, *, wipe_old: bool = False) -> None:
    """Put `new` in `target`'s place. A reader, or a crash, sees the old whole or the new whole."""
    target.parent.mkdir(parents=True, exist_ok=True)
    _recover(target)
    incoming, outgoing = _neighbours(target)
    # A rename, or a copy where the scratch space is on another file system.
    shutil.move(new, incoming)
    for path in _files(incoming):
        _sync(path)
    if not target.exists():
        incoming.rename(target)
    elif _exchange(incoming, target):
        incoming.rename(outgoing)
    else:
        target.rename(outgoing)
        incoming.rename(target)
    _sync(target.parent)
    if outgoing.exists():
        (wipe if wipe_old else shutil.rmtree)(outgoing)


def _neighbours(target: Path) -> tuple[Path, Path]:
    return target.with_name(f".{target.name}.new"), target.with_name(f".{target.name}.old")


def _recover(target: Path) -> None:
    """Finish with what a killed `replace_folder` left behind."""
    incoming, outgoing = _neighbours(target)
    if outgoing.exists() and not target.exists():
        outgoing.rename(target)
    wipe(incoming)
    wipe(outgoing)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step. False where the file system cannot, such as NFS."""
    libc = ctypes.CDLL(None, use_errno=True)
    one, other = os.fsencode(first), os.fsencode(second)
    if sys.platform == "darwin":
        failed = libc.renamex_np(one, other, _EXCHANGE)
    elif hasattr(libc, "renameat2"):
        failed = libc.renameat2(_AT_FDCWD, one, _AT_FDCWD, other, _EXCHANGE)
    else:
        return False
    code = ctypes.get_errno()
    if failed and code not in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EXDEV):
        raise OSError(code, os.strerror(code))
    return not failed


def _files(folder: Path) -> Iterator[Path]:
    for parent, _, names in os.walk(folder):
        paths = (Path(parent, name) for name in names)
        yield from (path for path in paths if path.is_file() and not path.is_symlink())


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
