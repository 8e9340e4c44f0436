"""Recognising a loaded file after it has moved, from the paths and from which files still exist."""

import os
from collections import defaultdict
from collections.abc import Mapping
from enum import Enum, auto
from pathlib import Path


class Fit(Enum):
    """How sure it is that a file at a new path is a vanished source with the same file name."""

    EVIDENT = auto()
    """Its folder has moved and kept its name, or the file has moved to a parent or child folder."""
    LIKELY = auto()
    """The old folder has vanished too, and so may have been renamed."""
    DOUBTFUL = auto()


def is_gone(location: str) -> bool:
    return not os.path.exists(location)  # noqa: PTH110 (Path.exists raises on an unreadable folder)


class Moves:
    def __init__(self, names: Mapping[str, str]) -> None:
        """`names` has the name of each source that is a file, by its location."""
        self._by_file_name: dict[str, list[str]] = defaultdict(list)
        for location, name in names.items():
            # The two differ if the file was loaded through a symbolic link.
            for file_name in {Path(location).name, Path(name).name}:
                self._by_file_name[file_name].append(location)
        self._same_name: dict[str, _SameName] = {}

    def _of(self, file_name: str) -> "_SameName":
        if file_name not in self._same_name:
            locations = self._by_file_name.get(file_name, [])
            self._same_name[file_name] = _SameName(locations)
        return self._same_name[file_name]

    def link_to(self, location: str) -> str:
        """The stored location that now leads to this one through a symbolic link, or nothing."""
        return self._of(Path(location).name).links.get(location, "")

    def origins(self, location: str, file_name: str) -> tuple[list[str], Fit]:
        """The vanished files of this name whose paths share the longest ending with `location`."""
        path, same_name = Path(location), self._of(file_name)
        folders = path.parent.parts
        shared = max(n for n in range(len(folders) + 1) if not n or folders[-n:] in same_name.gone)
        best = same_name.gone.get(folders[len(folders) - shared :], [])
        origins = [old for old in best if not _lies_elsewhere(Path(old), path, shared)]
        if len(origins) != 1:
            return origins, Fit.DOUBTFUL
        before, now = Path(origins[0]).parent, path.parent
        is_name_unique = same_name.count == len(best)  # any others of `best` lie elsewhere
        if is_gone(str(before)):
            fit = Fit.EVIDENT if shared else Fit.LIKELY if is_name_unique else Fit.DOUBTFUL
            return origins, fit
        went_up_or_down = now.is_relative_to(before) or before.is_relative_to(now)
        return origins, Fit.EVIDENT if is_name_unique and went_up_or_down else Fit.DOUBTFUL


class _SameName:
    """The sources that have one file name."""

    def __init__(self, locations: list[str]) -> None:
        self.count = len(locations)
        self.links: dict[str, str] = {}
        """The stored locations that are now symbolic links, by their target."""
        self.gone: dict[tuple[str, ...], list[str]] = defaultdict(list)
        """The files that have vanished, listed under every suffix of their folder's path."""
        for location in locations:
            if is_gone(location):
                folders = Path(location).parent.parts
                for start in range(len(folders) + 1):
                    self.gone[folders[start:]].append(location)
            elif (target := os.path.realpath(location)) != location:
                self.links[target] = location


def _lies_elsewhere(old: Path, new: Path, shared: int) -> bool:
    """Whether a file near `new` fits `old` better: `moved/north/data.ttl` fits
    `project/north/data.ttl` better than `moved/south/data.ttl` does.
    """
    if len(old.parts) <= shared + 2:
        return False
    ending = old.parts[-(shared + 2) :]
    rivals = (folder.joinpath(*ending) for folder in new.parents)
    return any(not is_gone(str(rival)) for rival in rivals)
