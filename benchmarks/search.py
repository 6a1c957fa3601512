"""Searches in several scripts, for parts of words and for codes: processor time on a small site and a large one."""

import random
from collections.abc import Iterator
from urllib.parse import urlencode

from benchmarks.products import compare
from sierra.stock.models import Resource

NAMES = (
    "応急給水ポンプ",
    "大型发电机组",
    "เครื่องสูบน้ำขนาดใหญ่",
    "양수기펌프",
    "المولد الكهربائي",
    "Tauchpumpe",
    "Łódź ratunkowa",
    "Floodlight",
)
SEARCHES = {
    "Japanese": "ポンプ",
    "Chinese": "发电机",
    "One Chinese character": "水",
    "Thai": "สูบน้ำ",
    "Korean": "펌프",
    "Arabic, without the article": "مولد",
    "Without accents": "lodz",
    "The end of a compound": "pumpe",
    "The start of a word": "flood",
    "A code, without its punctuation": "AB01235",
    "The start of every code": "AB",
    "A word with a typo": "floodlihgt",
    "A word that nothing has": "ambulance",
}


def lines(count: int) -> Iterator[Resource]:
    """Lines with a code each, and one of eight names in one of 30 sizes."""
    chance = random.Random(1)
    for number in range(count):
        name = f"{chance.choice(NAMES)} {chance.randrange(30)}"
        yield Resource(name=name, code=f"AB-{number:04}/5")


def main() -> None:
    compare({name: f"/resources?{urlencode({'q': words})}" for name, words in SEARCHES.items()}, lines)
