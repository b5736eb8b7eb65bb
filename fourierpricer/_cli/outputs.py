"""Names for the files that a command writes, checked before any long work."""

import os
import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any


def distinct(labels: Iterable[str]) -> list[str]:
    """Number the repeats. Letter case does not count, since some file systems ignore it."""
    taken, result = set(), []
    repeats: Counter[str] = Counter()
    for label in labels:
        candidate = label
        while candidate.casefold() in taken:
            repeats[label.casefold()] += 1
            candidate = f"{label}-{repeats[label.casefold()] + 1}"
        taken.add(candidate.casefold())
        result.append(candidate)
    return result


def short_names(paths: Sequence[Path]) -> list[str]:
    """Each file's stem, after as many of its folders as tell it from its namesakes."""
    namesakes: dict[str, list[Path]] = {}
    for path in paths:
        namesakes.setdefault(path.stem.casefold(), []).append(Path(os.path.abspath(path)))
    shared = {
        stem: len(Path(os.path.commonpath([path.parent for path in group])).parts)
        for stem, group in namesakes.items()
    }
    folders = (Path(os.path.abspath(p)).parent.parts[shared[p.stem.casefold()] :] for p in paths)
    return distinct("-".join([*parts, p.stem]) for parts, p in zip(folders, paths, strict=True))


def file_names(given: str, suffix: str, labels: Sequence[tuple[str, str]]) -> list[Path]:
    """A path for each (file, model): `given` itself for one, and else with what varies added."""
    path = Path(given).expanduser()
    if _means_folder(given):
        stems = distinct(_safe("-".join(pair)) for pair in labels)
        return [path / f"{stem}{suffix}" for stem in stems]
    varies = [len(set(column)) > 1 for column in zip(*labels, strict=True)]
    tails = ("".join(f"-{a}" for a, b in zip(pair, varies, strict=True) if b) for pair in labels)
    return [path.with_name(f"{path.stem}{t}{path.suffix}") for t in distinct(map(_safe, tails))]


def _means_folder(given: str) -> bool:
    return given.endswith(("/", os.sep)) or (bool(given) and Path(given).expanduser().is_dir())


def _safe(label: str) -> str:
    return re.sub(r"[^\w.+-]", "_", label)


def _identity(path: Path) -> Any:
    """The same for every name of one file, through links of either kind."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def require_writable(outputs: Iterable[tuple[str, Path]], inputs: Iterable[Path]) -> None:
    """`outputs` are (flag, path). Nothing is left behind."""
    owners = {_identity(path): f"the input {path}" for path in inputs}
    folders = {}
    for flag, path in outputs:
        try:
            if path.is_dir():
                raise ValueError(f"{flag} must name a file; {path} is a folder")
            exists = path.exists()
        except OSError as error:
            raise ValueError(f"{flag} {path} cannot be written: {error.strerror}") from None
        if exists and not path.is_file():
            continue  # A pipe or a device is written in place.
        identity = _identity(path)
        if identity in owners:
            raise ValueError(f"{flag} {path} would overwrite {owners[identity]}; use another name")
        owners[identity] = f"the file of {flag}"
        if exists and not os.access(path, os.W_OK):
            raise ValueError(f"{flag} {path} cannot be written: the file is read-only")
        folders[Path(os.path.realpath(path)).parent] = f"{flag} {path}"
    for folder, owner in folders.items():
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except FileNotFoundError:
            raise ValueError(f"{owner} cannot be written: there is no folder {folder}") from None
        except OSError as error:
            raise ValueError(f"{owner} cannot be written: {error.strerror}") from None


def make_folder(flag: str, given: str) -> None:
    """Create the folder that a name ending in a slash asks for."""
    if _means_folder(given):
        try:
            Path(given).expanduser().mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise ValueError(f"{flag} {given} cannot be made: {error.strerror}") from None
