"""The words that vendors use. A new language or vendor needs a word here, not a rule elsewhere."""

# Each role has its words in tiers: "Close" wins over "Last", and "Last" over "Price".
WORDS = {
    "date": (
        "date dates datetime tradedate datadate dlycaldt datum fecha data dato tarih tanggal ngay "
        "päivämäärä дата 日期 日付 年月日 날짜 일자",
        "day dt dtyymmdd dtyyyymmdd tag jour dia timestamp gmt",
        "unix epoch ts t",
    ),
    "time": (
        "time zeit uhrzeit heure hora ora czas godzina tijd saat tid klockslag aika kello klo jam "
        "waktu hhmm hhmmss время 时间 時間 時刻 시간 시각",
        "hour hours hr stunde",
    ),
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
        "trdprc ltp 현재가 現在値 现价 現價 最新价 成交价 成交價",
        "settle settlement sett settl 结算 結算 清算値 정산가",
        "price prc kurs cours precio preço prezzo koers цена",
    ),
    "rv": ("rv rv5 rv5min realizedvariance realisedvariance", "rv10"),
    "ticker": (
        "ticker tickers symbol symbols tic ric isin permno secid tckrsymb símbolo тикер 代码 代碼 "
        "コード 종목코드",
        "code instrument asset stock security pair name contract",
    ),
}
ADJUSTED = (
    "adj adjusted adjust ajustado ajustada ajusté aggiustata bereinigt bereinigter angepasst "
    "skorygowany 复权 調整 调整 수정"
)
# Words that make a column something other than the day's own price.
FOREIGN = (
    "prev previous pre prior yesterday vortag anterior veille 52 52w week wk year ytd change chg "
    "pct percent return volume vol interest int qty ratio limit avg average vwap ex expiry "
    "前收 前日 昨收 前结算 前結算 昨结 lifetime alltime "
    "52wk 52week 52weeks 365d 52주 52週 52周 年初来"
)
VOLUME = "volume vol volumen volym wolumen hacim объем 成交量 成交股數 出来高 거래량"
NO_VOLUME = "implied impl realized realised hist historical avg average change ratio annualized"
# Words for a count of shares or trades, which has no decimals.
COUNTS = f"{VOLUME} shares trades qty quantity stück"
FILLER = (
    "price prices px value daily day the of de du kurs cours precio trade trading traded raw "
    "session intraday today todays"
)
# Words that say only whose clock a time column follows.
CLOCK_FILLER = "local exchange utc gmt et est edt ct cst cet cest ist jst kst bar start begin"
# The columns of a date in parts, in order.
DATE_PARTS = ("year", "month", "day")
MINUTES = "minute minutes minuto minuut"
# Columns in which the vendor marks a quote, as opposed to a trade, with a minus sign.
SIGNED = "bidlo askhi"
# A pattern for the arrows beside a price that rose or fell.
DIRECTION = "[▲▼△▽↑↓]"
# Characters of the languages whose decimal mark is always a point.
POINT_SCRIPTS = "[\u0e00-\u0e7f\u3040-\u9fff\uac00-\ud7af]"
# Words in a cell of a further column that stand for 1 and 0.
TRUE = "true|wahr|vrai|verdadero"
FALSE = "false|falsch|faux|falso"
# Patterns for the cells of a column of flags.
YES = rf"{TRUE}|1([.,]0+)?(e[+]?0+)?|y|yes|x|t|j|ja|oui|s[ií]|sim|是"
NO = rf"{FALSE}|0([.,]0+)?(e[+]?0+)?|n|no|f|nein|nee|non|não|否"

MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari stycznia ocak января",
    "february februar février febrero febbraio fevereiro februari lutego şubat февраля",
    "march märz mrz mars marzo março maart mrt marca mart марта",
    "april avril abril aprile kwietnia nisan апреля",
    "may mai mayo maggio maio mei maja mayis мая май",
    "june juni juin junio giugno junho czerwca haziran июня июнь",
    "july juli juillet julio luglio julho lipca temmuz июля июль",
    "august août agosto augustus augusti sierpnia ağustos августа",
    "september septembre septiembre settembre setembro września eylül сентября",
    "october oktober octobre octubre ottobre outubro października ekim октября",
    "november novembre noviembre novembro listopada kasim ноября",
    "december dezember décembre diciembre dicembre dezembro grudnia aralik декабря",
)
# A pattern for weekdays and the other words within a date that say nothing more.
DATE_FILLER = (
    "(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|de|er"
    "|mo|di|mi|do|fr|sa|so|(mon|diens|donners|frei|sams|sonn)tag|mittwoch"
    "|(lun|mar|mercre|jeu|vendre|same)di|dimanche|lunes|martes|miércoles|jueves|viernes"
    "|sábado|domingo|\u0433|年|月|日|火|水|木|金|土|년|월|일"
)

# Patterns for cells without a value, and for the currency beside a number.
MISSING = r"|null|nan|none|nil|n\.?[ad]\.?|n/[ad]|#n/?[av].*|<na>|\.|" + "[-\u2013\u2014]+"

_CODES = (
    "USD|EUR|GBP|GBp|GBX|JPY|CHF|CAD|AUD|NZD|CNY|HKD|SGD|INR|KRW|BRL|MXN|ZAR|SEK|NOK|DKK|PLN|CZK"
    "|HUF|RUB|TRY|USDT"
)
CURRENCY = rf"(?:[A-Z]{{0,2}}\$|[€£¥￥₹₩₽₺₪₫฿円元원]|{_CODES}|kr\.?|zł|Kč|Ft|TL|Rs\.?|Fr\.)"
# A pattern for the labels of rows that sum up a table.
SUMMARY = (
    r"total|sum|average|avg|mean|median|high|low|max|min|count|gesamt|mittel|moyenne|promedio"
    r"|合计|合計"
)

# The day that each program numbers 0.
ORIGINS = {
    "excel": "1899-12-30",
    "stata": "1960-01-01",
    "sas": "1960-01-01",
    "r": "1970-01-01",
    "matlab": "-0001-12-31",
}
# Patterns for the mark of a Republic of China year, and for headers in traditional characters.
ROC_PREFIX = "民國|民国"
TAIWANESE = "[價盤數證]"
