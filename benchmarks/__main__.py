"""Run benchmarks: `python -m benchmarks [NAME ...] [--write]`.

A benchmark is a module `bench_NAME` whose docstring is a title and the method, and whose `run()`
yields rows. `--write` replaces its section of docs/benchmarks.md. A benchmark may list `PARTS` in
place of `run()`: modules of the same form, named as in `calibration.electrode`.
"""

import argparse
import importlib
import re
from collections.abc import Iterator
from pathlib import Path

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "benchmarks.md"
VERDICTS = {True: "met", False: "**missed**", None: ""}


def sections(name: str) -> Iterator[str]:
    module = importlib.import_module(f"benchmarks.{name if '.' in name else f'bench_{name}'}")
    title, _, method = (module.__doc__ or name).strip().partition("\n\n")
    text = f"## {title.rstrip('.')}\n\n`python -m benchmarks {name}`. {method.strip()}\n\n"
    if hasattr(module, "PARTS"):
        yield text
        for part in module.PARTS:
            yield from sections(part)
        return
    rows = [
        f"| {row.what} | {row.measured} | {row.target} | {VERDICTS[row.met]} |"
        for row in module.run()
    ]
    table = "\n".join(["| what | measured | target | |", "|---|---|---|---|", *rows])
    yield f"{text}{table}\n\n"


def write(text: str) -> None:
    page = PAGE.read_text(encoding="utf-8").rstrip() + "\n\n"
    heading = re.escape(text.partition("\n")[0])
    page, found = re.subn(rf"(?ms)^{heading}\n.*?(?=^## |\Z)", lambda _: text, page)
    if not found:  # A part, titled "Whole: part", goes after the last section of its whole.
        whole = re.escape(text.partition("\n")[0].partition(":")[0])
        ends = [one.end() for one in re.finditer(rf"(?ms)^{whole}[:\n].*?(?=^## |\Z)", page)]
        end = max(ends, default=len(page))
        page = page[:end] + text + page[end:]
    PAGE.write_text(page.rstrip() + "\n", encoding="utf-8")


def main() -> None:
    names = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(names))
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    for name in arguments.names or names:
        for text in sections(name):
            print(text, end="", flush=True)
            if arguments.write:
                write(text)


if __name__ == "__main__":
    main()
