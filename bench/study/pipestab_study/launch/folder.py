"""A study's folder: creating it, and making sure that a resumed study is the same study."""
import fcntl
import json
import os
import zlib
from pathlib import Path
from typing import Optional

from pipestab_results.folder import ResultsError, read_record, write_record

from .job import InputError, new_results_folder, say


def checksum(path: Path) -> str:
    value = 0
    with path.open("rb") as file:
        while chunk := file.read(1 << 20):
            value = zlib.crc32(chunk, value)
    return f"checksum {value}-{path.stat().st_size}"


def readable(name: str) -> str:
    """A file's name as text, whatever its bytes."""
    return os.fsencode(name).decode(errors="replace")


def lock(folder: Path) -> None:
    """Until the process ends. Some cluster file systems have no locks; go on without."""
    try:
        fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError as error:
        raise InputError(f"another study is running in '{folder}'") from error
    except OSError:
        pass


def check_same(folder: Path, settings: dict[str, str]) -> None:
    try:
        stored = dict(read_record(folder / "study.json")["settings"])
    except (ResultsError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"'{folder}' holds a damaged study ({error}); use another --out"
        ) from error
    differences = [
        f'{mark} "{key}": {json.dumps(value)}'
        for mark, one, other in (("<", stored, settings), (">", settings, stored))
        for key, value in one.items()
        if other.get(key) != value
    ]
    if differences:
        raise InputError(
            f"'{folder}' holds a study with other settings (<) than these (>); use another --out.\n"
            + "\n".join(differences)
        )


def open_folder(wanted: Optional[str], settings: dict[str, str]) -> Path:
    folder = (Path(wanted) if wanted else new_results_folder("study")).resolve()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out: cannot create the folder '{wanted}'") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"--out: cannot write in '{folder}'")
    lock(folder)
    if (folder / "study.json").exists():
        check_same(folder, settings)
        say(f"Resuming the study in {folder}")
    elif any(path.suffix != ".part" for path in folder.iterdir()):
        raise InputError(f"--out: '{folder}' is neither empty nor a study")
    else:
        write_record(folder / "study.json", {"kind": "study", "settings": settings})
    return folder
