"""Who can read a file, and how to close one to all who cannot read certain others.

A file's rights are read as a POSIX access list, of which a plain mode is the shortest kind. On Windows, files
keep the rights of their folder.
"""

import os
import stat
import struct
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

# Linux keeps an access list in this attribute: a version, and entries of a kind, rwx bits and an id.
_ACCESS_LIST, _VERSION, _ENTRY = "system.posix_acl_access", struct.pack("<I", 2), struct.Struct("<HHI")
_OWNER, _USER, _OWN_GROUP, _GROUP, _MASK, _OTHERS = 1, 2, 4, 8, 16, 32
_NO_ID = 2**32 - 1
_READ, _ENTER = 4, 1

Whom = tuple[int, int]  # the kind of an entry, and the id of its user or group
_GROUP_ENTRY, _OTHERS_ENTRY = (_OWN_GROUP, _NO_ID), (_OTHERS, _NO_ID)


@dataclass(frozen=True)
class Rights:
    """Who may do what with a file or a folder."""

    owner: int
    group: int
    entries: frozenset[tuple[Whom, int]]
    is_folder: bool

    @classmethod
    def of(cls, path: Path) -> "Rights":
        found = path.stat()
        shifts = ((_OWNER, 6), (_OWN_GROUP, 3), (_OTHERS, 0))
        entries = {(kind, _NO_ID): found.st_mode >> shift & 7 for kind, shift in shifts}
        if sys.platform == "linux":
            with suppress(OSError):  # it has none
                listed = _ENTRY.iter_unpack(os.getxattr(path, _ACCESS_LIST)[len(_VERSION) :])
                entries = {(kind, number): bits for kind, bits, number in listed}
        return cls(found.st_uid, found.st_gid, frozenset(entries.items()), stat.S_ISDIR(found.st_mode))

    def admits(self, whom: Whom) -> bool:
        """Whether this user, all in this group, or everyone can read the file or enter the folder."""
        wanted = _ENTER if self.is_folder else _READ
        let_in = {named: bool(bits & wanted) for named, bits in self._granted().items()}
        if whom[0] == _USER and (whom in let_in or whom[1] == self.owner):
            return let_in.get(whom, True)
        if whom[0] == _GROUP and let_in.get(whom):
            return all(is_let_in for (kind, _), is_let_in in let_in.items() if kind == _USER)
        return all(let_in.values())  # they may belong to any of the groups, or to none

    def within(self, gates: Iterable["Rights"]) -> "Rights":
        """These rights, less those of anyone who may not pass all the gates."""
        gates = set(gates)

        def passes(whom: Whom) -> bool:
            return all(gate.admits(whom) for gate in gates)

        entries, group = dict(self.entries), self.group
        if entries[_OTHERS_ENTRY] and not passes((_GROUP, group)):
            # A team that shares the data keeps what it had as a part of everyone.
            teams = {whom for gate in gates for whom in gate._granted() if whom[0] == _GROUP}
            for _, team in sorted(whom for whom in teams if _can_give_to(whom[1]) and passes(whom))[:1]:
                group, entries[_GROUP_ENTRY] = team, entries[_OTHERS_ENTRY]
        for whom in (_GROUP_ENTRY, _OTHERS_ENTRY):
            if not passes((_GROUP, group) if whom == _GROUP_ENTRY else whom):
                entries[whom] = 0
        for whom, bits in self.entries:
            if whom[0] in (_USER, _GROUP) and bits and not passes(whom):
                del entries[whom]  # with no bits it would bar a user whom a group lets in
        return replace(self, group=group, entries=frozenset(entries.items()))

    def give_to(self, path: Path) -> None:
        """For a path of our own. Its owner stays."""
        if sys.platform == "win32":
            return
        entries = dict(self.entries)
        if path.stat().st_gid != self.group:
            try:
                os.chown(path, -1, self.group)
            except OSError:  # the group that it keeps must gain nothing
                entries[_GROUP_ENTRY] &= entries[_OTHERS_ENTRY]
        if sys.platform == "linux":
            if (_MASK, _NO_ID) in entries:
                listed = (_ENTRY.pack(kind, bits, number) for (kind, number), bits in sorted(entries.items()))
                return os.setxattr(path, _ACCESS_LIST, _VERSION + b"".join(listed))
            with suppress(OSError):  # one that it got from its folder, if any
                os.removexattr(path, _ACCESS_LIST)
        mode = entries[_OWNER, _NO_ID] << 6 | entries[_GROUP_ENTRY] << 3 | entries[_OTHERS_ENTRY]
        path.chmod(stat.S_IMODE(path.stat().st_mode) & ~0o777 | mode)

    def _granted(self) -> dict[Whom, int]:
        """What each user but the owner, each group and all others may do in effect."""
        entries = dict(self.entries)
        mask, others = entries.pop((_MASK, _NO_ID), 7), entries.pop(_OTHERS_ENTRY)
        entries[_GROUP, self.group] = entries.get((_GROUP, self.group), 0) | entries.pop(_GROUP_ENTRY)
        del entries[_OWNER, _NO_ID]
        return {whom: bits & mask for whom, bits in entries.items()} | {_OTHERS_ENTRY: others}


def narrow(path: Path, gates: Iterable[Rights]) -> bool:
    """Closes it to anyone who may not pass all the gates. Returns whether its rights changed."""
    if sys.platform == "win32":
        return False
    before = Rights.of(path)
    if (after := before.within(gates)) != before:
        after.give_to(path)
    return Rights.of(path) != before


def _can_give_to(group: int) -> bool:
    return sys.platform != "win32" and (os.geteuid() == 0 or group in (os.getegid(), *os.getgroups()))
