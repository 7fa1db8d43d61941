"""The words of event files. A new language or vendor needs a word here, not a rule."""

from intgarch_bayes.files.names import Words

# Headings.
KIND = Words("events? kind type category ereignis art typ evento tipo événement 事件 種別")
WHEN = Words("when timing session hours? tz zone timezone zeitzone fuseau 时区")
FISCAL = Words(
    "fiscal period quarter ending ended end geschäftsjahr quartal[a-z]* periode período trimestre "
    "exercice bilanzstichtag 报告期 決算期"
)
OTHER_DATES = FISCAL | Words("updated modified created downloaded retrieved previous")
ANNOUNCED = Words(
    "report(ed|ing)? announce(d|ment)? release earnings published publication rdq anndats "
    "veröffentlich[a-z]* bericht[a-z]* annonce anuncio 公告 披露 発表"
)
COMPANY = Words(
    "company companies firm issuer entity corporation underlying cik gvkey cusip sedol wkn "
    "unternehmen firma gesellschaft emittent société entreprise émetteur empresa compañía emisor "
    "società azienda bedrijf bolag spółka компания 公司 会社 銘柄 企業 简称 회사"
)
# Above a column of 0 and 1 that says whether the row is an event at all.
MARK = KIND | ANNOUNCED | Words("flag dummy indicator marker value active include")
# Above columns that describe an event, and cannot say whose it is or whether it takes place.
REMARK = OTHER_DATES | Words(
    "confirmed sure estimated? tentative status eps revenue surprise beat actual consensus year "
    "month weekday day importance impact source notes? comments? description title currency "
    "exchange sector reported released announced published"
)

# Cells.
CANCELLED = Words("cancell?ed postponed rescheduled withdrawn deleted abgesagt annulée? cancelado")
LEGAL_FORM = Words(
    "inc incorporated corp corporation co company ltd limited plc llc ag se sa nv spa ab asa oyj "
    "gmbh holdings? group 株式会社 股份 有限公司"
)
# News that comes after the close, and news that does not or has no known time.
AFTER_CLOSE = Words(
    "(after|post)_(the_)?(market_)?(market|close|hours|bell|trading) nachbörslich "
    "nach_börsenschluss après_(la_)?(bourse|clôture) (después_del|tras_el)_cierre nabeurs "
    "盘后 盤後 引け後 장후"
)
AFTER_CLOSE_CODES = Words("amc ac ah after post")
BEFORE_CLOSE = Words(
    "(before|pre|during)_(the_)?(market_)?(market|open|hours|bell|trading) not_supplied unknown "
    "vorbörslich avant_(l_)?(bourse|ouverture) antes_de_la_apertura voorbeurs 盘前 盘中 寄り前 場中"
)
BEFORE_CLOSE_CODES = Words("bmo dmh tas tns tb[ad] before pre during intraday all_day tentative")
BESIDE_A_SESSION = Words("time is")

# The short names of time zones that mean only one.
_ZONES = {
    "UTC": "Z UTC GMT",
    "America/New_York": "ET EST EDT Eastern",
    "America/Chicago": "CT CDT Central",
    "America/Denver": "MT MST MDT Mountain",
    "America/Los_Angeles": "PT PST PDT Pacific",
    "Europe/London": "BST London",
    "Europe/Berlin": "CET CEST MEZ MESZ",
    "Asia/Tokyo": "JST Tokyo",
    "Asia/Seoul": "KST",
    "Asia/Hong_Kong": "HKT",
    "Asia/Singapore": "SGT",
    "Australia/Sydney": "AEST AEDT",
}
ZONES = {name.lower(): zone for zone, names in _ZONES.items() for name in names.split()}
