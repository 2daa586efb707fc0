"""Time tailreg beside its peers in one run: python benchmarks/run.py [--quick] [topic ...]."""

from __future__ import annotations

import argparse
import importlib
import os
import platform
import sys

TOPICS = (
    "solver",
    "summary",
    "bootstrap",
    "startup",
    "shrinkage",
    "bayes",
    "location_scale",
    "densities",
    "panel",
    "countries",
    "real_time",
    "noncrossing",
    "weights",
    "forecaster",
    "cores",
    "scaling",
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="topic", help=", ".join(TOPICS))
    parser.add_argument("--quick", action="store_true", help="small sizes, rough times")
    options = parser.parse_args()
    for topic in set(options.topics) - set(TOPICS):
        parser.error(f"{topic!r} is not one of {', '.join(TOPICS)}")
    # Set before numpy loads, and inherited by R: every contender gets one core.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    from harness import show

    print(f"{platform.platform()}, Python {platform.python_version()}, {os.cpu_count()} cores")
    disagreements = 0
    for topic in options.topics or TOPICS:
        comparisons = list(importlib.import_module(topic).measure(options.quick))
        disagreements += sum(row.agrees is False for row in comparisons)
        print(f"\n## {topic}\n\n{show(comparisons)}", flush=True)
    return 1 if disagreements else 0


if __name__ == "__main__":
    sys.exit(main())
