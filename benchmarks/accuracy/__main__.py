"""Prints the tables, as Markdown. Arguments choose among them."""

import sys

from benchmarks.accuracy import coverage, game24, humaneval, real_proofs, settling, short_words, spider
from benchmarks.accuracy.figures import NoData

TABLES = {
    "short_words": short_words.table,
    "game24": game24.table,
    "humaneval": humaneval.table,
    "spider": spider.table,
    "real_proofs": real_proofs.table,
    "settling": settling.table,
    "coverage": coverage.table,
}


def main(wanted: list[str]) -> None:
    if not set(wanted) <= set(TABLES):
        sys.exit(f"choose from {', '.join(TABLES)}")
    for name in wanted or TABLES:
        print(f"\n## {name}\n", flush=True)
        try:
            for number, row in enumerate(TABLES[name]()):
                print(f"| {' | '.join(row)} |", flush=True)
                if not number:
                    print(f"|---{'|--:' * (len(row) - 1)}|")
        except NoData as missing:
            print(f"Skipped: {missing}")


if __name__ == "__main__":
    main(sys.argv[1:])
