"""Checks the structure that docs/architecture.md describes:  layers.py [ROOT]

Includes run one way, between folders and between modules (a module is a .c file and its header),
and so do imports between Python packages. No folder has more than 16 modules.
Below the command line there is no mutable file-scope state, nothing that ends or prints for the
process, and no flag in a message.
"""
import re
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Iterator

# A folder may include from its own and from groups on later lines.
LAYERS = [
    ["app/cli"],
    ["app/cli/output"],
    ["app/cli/request"],
    ["app/api/petsc"],
    ["app/api"],
    ["app/setup"],
    ["app/setup/choice"],
    ["app/setup/options"],
    ["app/input"],
    ["app/solver"],
    ["app/solver/methods"],
    ["app/solver/control"],
    ["app/solver/accuracy"],
    ["app/solver/lagged"],
    ["app/solver/trail"],
    ["app/solver/sweep"],
    ["app/solver/spec"],
    ["app/preconditioner/multigrid"],
    ["app/preconditioner"],
    ["app/assembly"],
    ["app/matrix"],
    ["app/operator/ordering", "app/operator/problems"],
    ["app/operator/grid", "app/operator/sparse"],
    ["app/operator"],
    ["kernels/methods", "comm/progress"],
    ["kernels", "comm"],
    ["app/base"],
]
DEPTH = {folder: depth for depth, folders in enumerate(LAYERS) for folder in folders}
TOPS, PACKAGE, MOST_MODULES = ("app", "comm", "kernels"), "pipestab_[a-z]+", 16

FORBIDDEN = {
    "MPI_COMM_WORLD": r"\bMPI_COMM_WORLD\b",
    "an exit": r"\b(_?exit|abort|MPI_Abort)\(",
    "printing": r"\b(printf\(|puts\(|stderr\b|stdout\b)",
    "a change of the environment": r"\b(setenv|putenv|unsetenv)\(",
    "a flag in a message": r'"[^"\n]*--[a-z]',
    "mutable static state": r"^ *static (?!.*\b(const|inline)\b)[^(\n]*[=;{]",
    "a mutable global": r"^(?!static|typedef|extern|.*\bconst\b)(struct \w+|\w+) \**\w+(\[.*)? =",
}
ALLOWED = {
    # The simulated core's clock. SimGrid gives each rank its own copy, and no other build has it.
    ("comm/clock.c", "static double pending_words;"),
    # Only its size is read, to learn whether a solver sees all of the job's ranks.
    ("app/api/library.c", "MPI_COMM_WORLD"),
}


def faults(root: Path) -> Iterator[str]:
    uses: dict[str, set[str]] = {}
    for path in sorted(file for top in TOPS for file in (root / top).rglob("*.[ch]")):
        name = path.relative_to(root)
        folder, module = str(name.parent), str(name.with_suffix(""))
        code = re.sub(r"/\*.*?\*/", "", path.read_text(), flags=re.S)
        if folder not in DEPTH:
            yield f"{name}: {folder} is not a known layer"
            continue
        for header in map(Path, re.findall(r'#include "(.*)"', code)):
            uses.setdefault(module, set()).update({str(header.with_suffix(""))} - {module})
            if header.parent != name.parent and DEPTH.get(str(header.parent), -1) <= DEPTH[folder]:
                yield f"{name}: includes {header}, which is not below it"
        for what, pattern in FORBIDDEN.items() if not folder.startswith("app/cli") else ():
            for found in re.finditer(pattern, code, flags=re.M):
                if (str(name), found[0]) not in ALLOWED:
                    yield f"{name}: {what}: {found[0]}"
    yield from circles(uses)


def circles(uses: dict[str, set[str]]) -> Iterator[str]:
    try:
        TopologicalSorter(uses).prepare()
    except CycleError as error:
        yield "a circle of includes or imports: " + " <- ".join(error.args[1])


def folder_faults(root: Path) -> Iterator[str]:
    modules: dict[Path, set[str]] = {}
    uses: dict[str, set[str]] = {}
    for path in (file for top in (*TOPS, "bench") for file in (root / top).rglob("*.*")):
        if path.suffix in (".c", ".h", ".cpp", ".py"):
            modules.setdefault(path.parent, set()).add(path.stem)
        for package in {part for part in path.parts if re.fullmatch(PACKAGE, part)}:
            named = re.findall(PACKAGE, path.read_text()) if path.suffix == ".py" else []
            uses.setdefault(package, set()).update(set(named) - {package})
    for folder in (folder for folder in modules if len(modules[folder]) > MOST_MODULES):
        yield f"{folder}: {len(modules[folder])} modules, and a folder may have {MOST_MODULES}"
    yield from circles(uses)


def main() -> int:
    root = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1]
    found = [*faults(root), *folder_faults(root)]
    print("\n".join(found) or "The layers hold.")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
