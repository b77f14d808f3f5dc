"""`make bench`: every speed benchmark in turn, each in a process of its own. Name some to run only those."""

import argparse
import subprocess
import sys

USUAL = ("speed_low_rank", "auto", "wide_holes", "series", "live", "touch_up", "startup")
ON_REQUEST = ("room", "large_scenes", "sparse", "products", "defects")

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("names", nargs="*", help=f"by default {', '.join(USUAL)}; also {', '.join(ON_REQUEST)}")
names = parser.parse_args().names or USUAL
if unknown := set(names) - {*USUAL, *ON_REQUEST}:
    parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
failed = []
for name in names:
    print(f"\n## {name}\n", flush=True)
    if subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode:
        failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
