"""Confines the calling process for good: resource limits, Landlock for files, seccomp for the rest.

It must run while the process has one thread, and it imports only the standard library.
"""

import ctypes
import errno
import fcntl
import os
import resource
import signal
import struct
import termios
from collections.abc import Iterator
from typing import Any

_PR_SET_PDEATHSIG, _PR_SET_NO_NEW_PRIVS = 1, 38

# From linux/landlock.h.
_WRITE_FILE, _READ_FILE, _READ_DIR = 1 << 1, 1 << 2, 1 << 3
_MAKE_REG, _TRUNCATE = 1 << 8, 1 << 14
_RULE_PATH_BENEATH, _ASK_VERSION = 1, 1
_CREATE_RULESET, _ADD_RULE, _RESTRICT_SELF = 444, 445, 446

# From seccomp.h.
_ALLOW, _ERRNO = 0x7FFF0000, 0x00050000
_MASKED_EQUAL = 7
_CLONE_THREAD = 0x00010000
_ALL_BITS = 2**64 - 1

# Every other call fails. Absent on purpose: sockets, exec, fork, kill, ptrace, io_uring, IPC,
# links and folders; changes of mode, owner or time, which Landlock does not govern; and deleting,
# since a deleted file that is still open fills the disk unseen.
_SYSCALLS = """
    access arch_prctl brk clock_getres clock_gettime clock_nanosleep close dup dup2 dup3
    epoll_create1 epoll_ctl epoll_pwait epoll_wait eventfd2 exit exit_group faccessat faccessat2
    fadvise64 fdatasync fstat fstatfs fsync ftruncate futex getcwd getdents64 getegid geteuid getgid
    getpid getrandom getrusage gettid gettimeofday getuid lseek lstat madvise membarrier mmap
    mprotect mremap munmap nanosleep newfstatat poll ppoll pread64 pselect6 pwrite64 read readlink
    readlinkat readv restart_syscall rseq rt_sigaction rt_sigprocmask
    rt_sigreturn sched_getaffinity sched_yield select set_robust_list sigaltstack stat statx
    sysinfo time uname write writev
"""


class _Comparison(ctypes.Structure):
    _fields_ = [
        ("argument", ctypes.c_uint),
        ("operator", ctypes.c_int),
        ("mask", ctypes.c_uint64),
        ("value", ctypes.c_uint64),
    ]


def confine(job: dict[str, Any]) -> None:
    """Raises OSError, with a sentence as its `strerror`, if any part cannot be put in force."""
    libc = ctypes.CDLL(None, use_errno=True)
    try:
        seccomp = ctypes.CDLL("libseccomp.so.2")
    except OSError:
        raise OSError(errno.ENOENT, "libseccomp is not installed") from None
    _call(libc.prctl, "prctl", _PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)
    # The parent keeps the clock, so the child must not outlive it.
    _call(libc.prctl, "prctl", _PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
    if os.getppid() != job["parent"]:
        raise OSError(errno.ESRCH, "its parent has gone")
    _limit_resources(job["limits"])
    _restrict_files(libc, job["readable"], job["writable"])
    _restrict_calls(seccomp)


def _call(function: Any, feature: str, *arguments: int | bytes) -> int:
    result = function(*(a if isinstance(a, bytes) else ctypes.c_long(a) for a in arguments))
    if result < 0:
        raise OSError(ctypes.get_errno(), f"the kernel refused {feature}")
    return result


def _limit_resources(limits: dict[str, int]) -> None:
    for kind, soft, spare in (
        (resource.RLIMIT_AS, limits["memory_bytes"], 0),
        # The spare second lets SIGXCPU, which names the cause, come before SIGKILL.
        (resource.RLIMIT_CPU, limits["cpu_seconds"], 1),
        (resource.RLIMIT_FSIZE, limits["disk_bytes"], 0),
        (resource.RLIMIT_NOFILE, 32, 0),
        (resource.RLIMIT_CORE, 0, 0),
    ):
        ceiling = resource.getrlimit(kind)[1]
        ceiling = soft + spare if ceiling == resource.RLIM_INFINITY else min(ceiling, soft + spare)
        resource.setrlimit(kind, (min(soft, ceiling), ceiling))


def _restrict_files(libc: Any, readable: list[str], writable: str) -> None:
    version = _call(libc.syscall, "Landlock", _CREATE_RULESET, 0, 0, _ASK_VERSION)
    # Each right that this kernel knows is denied unless a rule grants it.
    known = (1 << {1: 13, 2: 14, 3: 15, 4: 15}.get(version, 16)) - 1
    ruleset = _call(libc.syscall, "Landlock", _CREATE_RULESET, struct.pack("=Q", known), 8, 0)
    rights = {path: _READ_FILE | (_READ_DIR if os.path.isdir(path) else 0) for path in readable}
    rights[writable] = _READ_FILE | _READ_DIR | _WRITE_FILE | _MAKE_REG | _TRUNCATE
    for path, granted in rights.items():
        handle = os.open(path, os.O_PATH)
        rule = struct.pack("=Qi", granted & known, handle)
        _call(libc.syscall, "Landlock", _ADD_RULE, ruleset, _RULE_PATH_BENEATH, rule, 0)
        os.close(handle)
    _call(libc.syscall, "Landlock", _RESTRICT_SELF, ruleset, 0)
    os.close(ruleset)


def _conditional_calls() -> Iterator[tuple[str, int, int, int]]:
    """(call, argument, mask, value): allowed where the masked argument has that value."""
    yield "clone", 0, _CLONE_THREAD, _CLONE_THREAD  # threads, but no processes
    yield "prlimit64", 2, _ALL_BITS, 0  # reading limits, but not raising them
    yield "tgkill", 0, _ALL_BITS, os.getpid()
    yield "prctl", 0, _ALL_BITS, 15  # naming a thread
    # Before Linux 6.2, Landlock lets a file that is opened for reading be truncated.
    unnamed = os.O_TMPFILE & ~os.O_DIRECTORY
    for call, flags in (("open", 1), ("openat", 2)):
        yield call, flags, unnamed | os.O_TRUNC, 0
        yield call, flags, unnamed | os.O_ACCMODE, os.O_WRONLY
        yield call, flags, unnamed | os.O_ACCMODE, os.O_RDWR
    # Not F_SETOWN, which can aim a signal at another process, nor locks.
    for command in (
        *(fcntl.F_DUPFD, fcntl.F_DUPFD_CLOEXEC),
        *(fcntl.F_GETFD, fcntl.F_SETFD, fcntl.F_GETFL, fcntl.F_SETFL),
    ):
        yield "fcntl", 1, _ALL_BITS, command
    for request in (termios.TCGETS, termios.FIOCLEX, termios.FIONCLEX):
        yield "ioctl", 1, _ALL_BITS, request


def _restrict_calls(seccomp: Any) -> None:
    seccomp.seccomp_init.restype = ctypes.c_void_p
    context = ctypes.c_void_p(seccomp.seccomp_init(_ERRNO | errno.EPERM))
    failure = OSError(errno.ENOSYS, "the kernel refused seccomp")

    def add(action: int, call: str, *comparisons: _Comparison) -> None:
        number = seccomp.seccomp_syscall_resolve_name(call.encode())
        array = (_Comparison * len(comparisons))(*comparisons)
        # A negative number is a call that this architecture does not have.
        if number >= 0 and seccomp.seccomp_rule_add_array(
            context, action, number, len(array), array
        ):
            raise failure

    if not context:
        raise failure
    for call in _SYSCALLS.split():
        add(_ALLOW, call)
    for call, argument, mask, value in _conditional_calls():
        add(_ALLOW, call, _Comparison(argument, _MASKED_EQUAL, mask, value))
    # seccomp cannot read clone3's flags. On this error the C library falls back to clone.
    add(_ERRNO | errno.ENOSYS, "clone3")
    if seccomp.seccomp_load(context):
        raise failure
