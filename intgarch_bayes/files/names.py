"""What a column's name says, in the languages and spellings that vendors use."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache

from intgarch_bayes.files import spellings

PRICES = ("open", "high", "low", "close", "rv")

_AFFIXED = re.compile(
    "(adj|prev|pre|bid|ask|px|dly|day)?(open|high|low|close)(price|time|adj|bid|ask)?"
)


def fold(text: str) -> str:
    """Lower case without accents, so that spellings with and without them match."""
    text = unicodedata.normalize("NFKD", text.casefold())
    text = "".join(c for c in text if not unicodedata.combining(c))
    return text.translate({0x142: "l", 0x131: "i", 0xF8: "o"})


_ROLES = {
    word: (role, rank)
    for role, tiers in spellings.WORDS.items()
    for rank, tier in enumerate(tiers)
    for word in fold(tier).split()
}
_ADJUSTED_WORDS, _FOREIGN_WORDS, _FILLER_WORDS = (
    frozenset(fold(words).split())
    for words in (spellings.ADJUSTED, spellings.FOREIGN, spellings.FILLER)
)
# East Asian scripts, which begin at this character, put no spaces between words.
_FIRST_UNSPACED = "\u1100"
_UNSPACED = re.compile(
    "|".join(
        w for w in sorted({*_ROLES, *_ADJUSTED_WORDS, *_FOREIGN_WORDS}) if w >= _FIRST_UNSPACED
    )
)


@dataclass(frozen=True)
class Name:
    """A header cell, understood."""

    role: str | None = None
    rank: int = 0
    adjusted: bool = False
    # Whatever else the name says, such as the ticker in "AAPL.High".
    qualifier: str = ""
    # Known to be none of the day's own prices, as "Volume" or "Previous close".
    foreign: bool = False
    # How many words it has. Of "High" and "Daily High", the plainer is the bar's own.
    length: int = 0


@lru_cache(maxsize=4096)
def read_name(text: str) -> Name:
    """The role that a header cell names, if any."""
    if len(text) > 80:
        return Name()
    # Yahoo's page explains its raw close in these words; its highs and lows follow splits too.
    words = _split(text.removesuffix("Close price adjusted for splits."))
    if "%" in text or _FOREIGN_WORDS.intersection(words) or words in (["bid"], ["ask"]):
        return Name(foreign=True)
    adjusted = bool(_ADJUSTED_WORDS.intersection(words))
    if "".join(words) in _ROLES:
        words = ["".join(words)]
    # Among other words, a single letter is more likely a ticker, as in "C.High".
    known = [w for w in words if w in _ROLES and (len(w) > 1 or len(words) == 1)]
    if not known:
        return Name(adjusted=adjusted, qualifier=_qualifier(words), foreign=adjusted)
    # "Open time" is a time, "Day high" a high, and "LOW.High" the high of the ticker LOW.
    capitals = set() if text.isupper() else set(re.findall(r"\b[A-Z]{2,}\b", text))
    word = min(
        known,
        key=lambda w: (w.upper() in capitals, _ROLES[w][1], _ROLES[w][0] not in ("date", "time")),
    )
    role, rank = _ROLES[word]
    rest = list(words)
    rest.remove(word)
    return Name(role, rank, adjusted, _qualifier(rest), length=len(words))


def _qualifier(words: list[str]) -> str:
    return " ".join(w for w in words if w not in _FILLER_WORDS and w not in _ADJUSTED_WORDS)


def has_word(text: str, words: str) -> bool:
    """Whether a header cell holds any of these words."""
    return not set(_split(text)).isdisjoint(fold(words).split())


def words_of(text: str) -> list[str]:
    """The folded words and numbers in a text."""
    return re.findall(r"[^\W_]+", fold(text))


def _split(text: str) -> list[str]:
    text = re.sub(r"^\d[a-z]?\. ", "", text)  # Alpha Vantage numbers its columns.
    if fold(text) not in _ROLES:
        text = re.sub("(?<=[a-z])(?=[A-Z])", " ", text)
    words: list[str] = []
    for word in words_of(_UNSPACED.sub(r" \g<0> ", fold(text))):
        parts = _AFFIXED.fullmatch(word)
        words += filter(None, parts.groups()) if parts else [word]
    return words


@lru_cache(maxsize=2**16)
def plain_words(text: str) -> str:
    """The folded words of a text between single spaces, those of "reportDate" too."""
    return " ".join(words_of(re.sub("(?<=[a-z])(?=[A-Z])", " ", text)))


class Words:
    """Words of one meaning, which are found in any letter case and with or without accents.

    Each is a regular expression, in which ``_`` stands for a space or none.
    """

    def __init__(self, words: str) -> None:
        self._words = words

    def __or__(self, other: "Words") -> "Words":
        return Words(f"{self._words} {other._words}")

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        words = sorted(fold(self._words).split(), key=len, reverse=True)
        spaced = [word.replace("_", " ?") for word in words if word < _FIRST_UNSPACED]
        patterns = [word for word in words if word >= _FIRST_UNSPACED]
        if spaced:
            patterns.append(rf"\b(?:{'|'.join(spaced)})\b")
        return re.compile("|".join(patterns))

    def occur_in(self, text: str) -> bool:
        """Whether the text holds one of the words."""
        return self._pattern.search(plain_words(text)) is not None

    def removed_from(self, text: str) -> str:
        """The text's other words."""
        return " ".join(self._pattern.sub(" ", plain_words(text)).split())

    def make_up(self, text: str, beside: "Words | None" = None) -> bool:
        """Whether the text holds one of the words, and no others but those ``beside``."""
        if not self.occur_in(text):
            return False
        rest = self.removed_from(text)
        return not (rest if beside is None else beside.removed_from(rest))


@lru_cache(maxsize=2**16)
def ticker_key(name: str) -> str:
    """A ticker as all vendors would agree on it: without case, marks, suffix or leading zeros."""
    words = " ".join(words_of(name))
    words = re.sub(r"( us)?( equity| d| csv)?$", "", words, count=1)
    return re.sub(r"^0+(?=\d)", "", words)
