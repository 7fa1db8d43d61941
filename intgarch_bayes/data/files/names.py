"""What a column's name says, in the languages and spellings that vendors use."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

PRICES = ("open", "high", "low", "close", "rv")

# Each role has its words in tiers: "Close" wins over "Last", and "Last" over "Price".
_WORDS = {
    "date": (
        "date dates datetime tradedate datadate dlycaldt datum fecha data dato tarih tanggal ngay "
        "päivämäärä дата 日期 日付 年月日 날짜 일자",
        "day dt dtyymmdd dtyyyymmdd tag jour dia timestamp gmt",
        "unix epoch ts t",
    ),
    "time": ("time zeit uhrzeit heure hora ora czas godzina tijd saat время 时间 時間 時刻 시간",),
    "open": (
        "open opening openprc opnpric prcod eröffnung eroeffnung eröffnungskurs erster ouverture "
        "ouv apertura abertura otwarcie otwarcia openingskoers öppning öppningskurs åpning açiliş "
        "pembukaan открытие откр 开盘 開盤 開市 始値 시가",
        "o",
    ),
    "high": (
        "high askhi hghpric prchd hoch höchst hoechst tageshoch höchstkurs haut máximo "
        "máxima massimo najwyższy maksimum hoog hoogste högsta høy høyeste yüksek tertinggi "
        "максимум макс 最高 高値 고가",
        "highest max maximum maks hi h",
    ),
    "low": (
        "low bidlo lwpric prcld tief tiefst tagestief tiefstkurs bas mínimo mínima "
        "najniższy laag laagste lägsta lav laveste düşük terendah минимум мин 最低 安値 저가",
        "lowest min minimum lo l",
    ),
    "close": (
        "close closing clspric prccd schluss schlusskurs clôture fermeture cierre fechamento "
        "chiusura zamknięcie zamknięcia slot slotkoers stängning stängningskurs slutkurs kapaniş "
        "clot закрытие 收盘 收盤 收市 終値 종가",
        "last latest letzter zuletzt dernier último ostatnio laatste senaste şimdi terakhir c "
        "trdprc",
        "settle settlement",
        "price prc kurs cours precio preço prezzo koers цена",
    ),
    "rv": ("rv rv5 rv5min realizedvariance realisedvariance", "rv10"),
    "ticker": (
        "ticker tickers symbol symbols tic ric isin permno secid tckrsymb símbolo тикер 代码 代碼 "
        "コード 종목코드",
        "code instrument asset stock security pair name",
    ),
}
_ADJUSTED = (
    "adj adjusted adjust ajustado ajustada ajusté aggiustata bereinigt bereinigter angepasst"
)
_ADJUSTED += " skorygowany 复权 調整 调整 수정"
# Words that make a column something other than the day's own price.
_FOREIGN = (
    "prev previous pre prior yesterday vortag anterior veille 52 52w week wk year ytd change chg "
    "pct percent return volume vol interest int qty ratio limit avg average vwap ex expiry "
    "前收 前日 昨收"
)
_FILLER = "price prices px value daily day the of de du kurs cours precio trade trading raw"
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
    for role, tiers in _WORDS.items()
    for rank, tier in enumerate(tiers)
    for word in fold(tier).split()
}
_ADJUSTED_WORDS, _FOREIGN_WORDS, _FILLER_WORDS = (
    frozenset(fold(words).split()) for words in (_ADJUSTED, _FOREIGN, _FILLER)
)
# East Asian scripts put no spaces between words.
_UNSPACED = re.compile(
    "|".join(w for w in sorted({*_ROLES, *_ADJUSTED_WORDS, *_FOREIGN_WORDS}) if w >= "\u1100")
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
        return Name(adjusted=adjusted, foreign=adjusted)
    # "Open time" is a time, "Day high" a high, and "LOW.High" the high of the ticker LOW.
    capitals = set() if text.isupper() else set(re.findall(r"\b[A-Z]{2,}\b", text))
    word = min(
        known,
        key=lambda w: (w.upper() in capitals, _ROLES[w][1], _ROLES[w][0] not in ("date", "time")),
    )
    role, rank = _ROLES[word]
    rest = list(words)
    rest.remove(word)
    rest = [w for w in rest if w not in _FILLER_WORDS and w not in _ADJUSTED_WORDS]
    return Name(role, rank, adjusted, " ".join(rest))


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
