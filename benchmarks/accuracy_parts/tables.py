"""Markdown tables, and the figures in them."""

from collections import Counter

import numpy as np


def percentile(errors, which=50, scale=100):
    return f"{scale * np.nanpercentile(np.abs(errors), which):.2f}" if len(errors) else "–"


def share(flags):
    return f"{100 * np.mean(flags):.1f}" if len(flags) else "–"


def counted(names):
    return ", ".join(f"{name} {count}" for name, count in Counter(names).most_common()) or "–"


def print_table(title, header, rows):
    print(f"\n{title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(map(str, row)), "|", flush=True)


def print_worst(lines, count):
    """`lines` are pairs of badness and text."""
    if count > 0 and lines:
        print("\nWorst:\n")
        for _, text in sorted(lines, key=lambda line: -line[0])[:count]:
            print("-", text)
