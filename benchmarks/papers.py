"""Regenerate docs/papers.md: each paper's figures beside ours. Name sections to redo only those."""

import argparse
import re
from pathlib import Path

from benchmarks import papers_others, papers_tcnr

PAGE = Path(__file__).parents[1] / "docs" / "papers.md"
SECTIONS = {
    "tcnr": papers_tcnr.synthetic,
    "tcnr-images": papers_tcnr.images,
    "tcnr-cube": papers_tcnr.cube,
    "ffw": papers_others.ffw,
    "ais-impute": papers_others.ais_impute,
    "gcg": papers_others.gcg,
    "cp-lrat": papers_others.cp_lrat,
    "sparse": papers_others.sparse,
}
INTRODUCTION = """\
# The papers' results, reproduced

This page reruns each paper's experiments, and sets our figures beside the published ones. A line under each table says
what our run found, and whether that bears the paper out. To check one paper yourself, from a clone:

```sh
python -m benchmarks.papers gcg    # redoes that section of this page; name several, or none for all
```

[Solvers](solvers.md) says what each method does, and where our algorithm departs from its paper.

These hold for every table:

- Nothing is tuned by hand, and no solver is told the rank unless its row says so. Each holds out a tenth of the
  observed values, chooses its strength on them, and refits with them put back. The papers validate on up to half.
- Figures are medians over problems generated from seeds 0, 1 and 2. A row marked † is slow, and uses seed 0 alone.
  Ranks are those of seed 0.
- Errors are measured on the unobserved values. A relative error is a ratio of norms, which AIS-Impute's paper
  calls NMSE.
- Times are CPU seconds on one core, tuning included, and are rough. [performance.md](performance.md) has the races.
- The line under each table is written by the same run, from the figures in it.
"""


def written_sections() -> dict[str, str]:
    """Return the text that the page holds now, by section."""
    pieces = re.split(
        r"^<!-- section: (\S+) -->$", PAGE.read_text("utf-8") if PAGE.exists() else "", flags=re.MULTILINE
    )
    return dict(zip(pieces[1::2], pieces[2::2], strict=True))


def main() -> None:
    """Measure each section, and save the page after every one."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}")
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := [name for name in names if name not in SECTIONS]:
        parser.error(f"unknown section {unknown[0]!r}: choose from {', '.join(SECTIONS)}")
    for name in names:
        text = "\n\n".join(block.strip() for block in SECTIONS[name]())
        print(text, end="\n\n", flush=True)
        texts = written_sections() | {name: text}
        body = [f"<!-- section: {key} -->\n\n{texts[key].strip()}\n" for key in SECTIONS if key in texts]
        PAGE.write_text("\n".join([INTRODUCTION, *body]), "utf-8")


if __name__ == "__main__":
    main()
