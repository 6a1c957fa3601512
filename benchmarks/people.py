"""Importing a register, and the pages that a rest centre then uses."""

import random
import time
from urllib.parse import urlencode

from benchmarks.support import Client, bearer, new_site, percentile, print_table, served, sierra, timings

_SYLLABLES = [consonant + vowel for consonant in "bdfghjklmnprstvz" for vowel in "aeiou"]
_CENTRES = 20


def register(count: int) -> list[str]:
    """Families of four with invented names, spread over the centres."""
    chance = random.Random(1)

    def names(how_many: int) -> list[str]:
        return ["".join(chance.choices(_SYLLABLES, k=chance.randint(2, 4))).title() for _ in range(how_many)]

    firsts, lasts = names(1000), names(count // 4 + 1)
    return [
        f"{chance.choice(firsts)},{lasts[row // 4]},{chance.randint(1930, 2020)},T{row},F{row // 4},"
        f"Centre {row // 4 % _CENTRES},52.5,-1.9"
        for row in range(count)
    ]


def main(count: int = 10_000) -> None:
    rows = register(count)
    with new_site() as folder:
        file = folder.path.parent / "register.csv"
        file.write_text("\n".join(["First name,Last name,Born,Tag,Family,Seen at,Latitude,Longitude", *rows]))
        started = time.perf_counter()
        sierra("import", folder.path, "people", file)
        print(f"Importing {count:,} people with their presence took {time.perf_counter() - started:.1f} s.\n")
        first, last = rows[count // 2].split(",")[:2]
        paths = {
            "List": "/people",
            "Search, misspelt": "/api/v1/people?" + urlencode({"q": f"{last}h {first}"}),
            "Headcount of every place": "/people/roll-call",
            f"Roll call of {count // _CENTRES}": "/api/v1/roll-call?place=Centre+1&limit=1000",
            "Likely duplicates": "/people/duplicates",
        }
        with served(folder):
            client = Client(folder.port, bearer(folder))
            taken = {name: timings(lambda path=path: client.send(path), 10) for name, path in paths.items()}
    print_table(["Read", "Median ms", "Worst ms"], [(n, percentile(t, 50), max(t)) for n, t in taken.items()])


if __name__ == "__main__":
    main()
