"""Runs every benchmark, or those named: `python -m benchmarks sparql writes`."""

import os
import pkgutil
import platform
import subprocess
import sys
from pathlib import Path

_HELPERS = {"__main__", "support"}


def main(wanted: list[str]) -> None:
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    known = [module.name for module in modules if module.name not in _HELPERS]
    if unknown := [name for name in wanted if name not in known]:
        sys.exit(f"There is no benchmark called {', '.join(unknown)}. Choose from: {', '.join(known)}.")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in wanted or known:
        print(f"\n## {name}\n", flush=True)
        # Each in a process of its own: a child's peak memory starts from its parent's.
        subprocess.run([sys.executable, "-c", f"from benchmarks.{name} import main; main()"], check=True)


if __name__ == "__main__":
    main(sys.argv[1:])
