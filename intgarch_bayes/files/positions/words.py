"""The words of positions files. A new language or broker needs a word here, not a rule."""

from intgarch_bayes.files.names import Words

MARKET_VALUE = Words(
    "market mkt mv market_value marktwert kurswert marktwaarde marknadsvärde markedsverdi "
    "valorisation controvalore 市值 時価評価額 評価額 평가금액"
)
EXPOSURE = Words("exposure notional exposition exposición esposizione")
# Quantities that are no shares.
CONTRACTS = Words("contracts lots kontrakte contrats contratos contratti 枚数 手数")
_DATE = "dates? datum fecha data dato дата 日期 日付 날짜 일자"
AS_OF = Words(f"{_DATE} as_of as_at stichtag day time_?stamp period month snapshot 基準日")

# What a heading says that its column holds. The first that fits is taken.
HEADINGS = {
    "option_terms": Words(
        "strike exercise put_(or_)?call call_(or_)?put c_p p_c option_type right "
        "basispreis ausübungspreis uitoefenprijs exercice ejercicio 行权价 権利行使"
    ),
    "expiry": Words(
        "expiry expiration expires exp_date maturity coupon contract_month delivery verfall "
        "verfallstag fälligkeit kupon échéance vencimiento vencimento scadenza expiratie 到期 限月"
    ),
    "lot_size": Words("lot_size board_lot quotité 売買単位 每手"),
    "factor": Words("factor faktor facteur tick_(size|value) leverage hebel levier apalancamiento"),
    "sale": Words("(sold|sale|closed|exit)_(date|on) date_(sold|closed) verkaufsdatum"),
    "multiplier": Words(
        "mult multiplier multiplikator multiplicateur multiplicador moltiplicatore "
        "contract_(size|unit|multiplier) point_value value_per_point (shares|units)_per "
        "kontraktgröße contractgrootte taille_du_contrat 乘数 乗数"
    ),
    "purchase": Words(
        "acquired acquisition purchased? bought opened entry since (open|trade|buy|lot)_date "
        "lot_(id|no|number) kauf[a-z]+ anschaffung[a-z]* achat compra acquisto aankoop[a-z]* "
        "取得 买入"
    ),
    # Long and short are here the time that a lot has been held, and buy and sell an opinion.
    "remark": Words(
        "term holding_period lot_type tax st_lt lt_st duration horizon tenor haltedauer frist "
        "plazo terme rating recommendation consensus analysts? signal opinion empfehlung "
        "cost costs basis book_(value|cost) avg average gains? loss pnl p_l profit unreali[sz]ed "
        "reali[sz]ed change chg return cap limit previous prev prior target stop high low "
        "dividends? div yield income accrued interest earnings fees? commission outstanding "
        "einstand[a-z]* gewinn verlust entwicklung revient pru plus_value coste costo carico "
        "winst 成本 盈亏 損益"
    ),
    "weight": Words("weights? percent pct allocation gewicht[a-z]* poids peso weging 比率"),
    "rate": Words("fx exchange_rate conversion devisenkurs wechselkurs wisselkoers 汇率"),
    "date": Words(_DATE),
    "price": Words(
        "price px mark last close nav per kurs preis [a-z]+kurs cours prix precio preço prezzo "
        "cotización [a-z]*koers prijs pris cena цена 现价 价格 市价 現在値 単価 株価 현재가"
    ),
    "counted": Words("amount_(of_|in_)?(shares|units) (share|unit)s?_amount"),
    "amount": MARKET_VALUE
    | EXPOSURE
    | Words(
        "amounts? value val betrag wert gesamtwert depotwert montant valeur importe valor valore "
        "importo waarde bedrag värde verdi værdi wartość стоимость сумма 金额 金額"
    ),
    "shares": CONTRACTS
    | Words(
        "quantity qty shares units anzahl stück stückzahl stk menge quantité cantidad títulos "
        "acciones quantità quantidade aantal antal antall ilość liczba количество "
        "数量 株数 股数 수량"
    ),
    "currency": Words(
        "currency ccy curr cur crncy währung devise moneda divisa moeda valuta waluta валюта "
        "通貨 币种 货币 통화"
    ),
    "side": Words(
        "side direction sign long_(or_)?short short_long l_s b_s buy_(or_)?sell "
        "transaction dr_cr debit_credit soll_haben seite richtung sens lado segno richting "
        "方向 売買 买卖 多空"
    ),
    "instrument": Words(
        "(asset|sec|security|instrument|product|investment)_(type|class|category) wertpapierart "
        "gattung anlageklasse"
    ),
    "type": Words("type kind class category status art typ tipo soort 種類 类型 区分"),
    "underlying": Words("underlying underlier basiswert sous_jacent subyacente"),
    "account": Words("account acct portfolio custodian broker konto depot compte cuenta 口座 账户"),
    "asset": Words(
        "tickers? symbols? tic ric isin cusip sedol wkn code assets? instrument security stock "
        "contract símbolo symbool symbole тикер 代码 代碼 コード 종목코드"
    ),
    "name": Words(
        "name description company issuer product bezeichnung libellé nom nombre nome naam 名称 銘柄"
    ),
    "position": Words("positions? pos holdings? book bestand posición posizione positie 持仓"),
    "unit": Words("unit scale uom einheit unité unidad 单位 単位"),
}
CURRENT = Words("last current market mkt mark close closing latest aktueller dernier último")
# An amount under these words has been converted, and one under those has not.
BASE = Words("base reporting home account basiswährung")
LOCAL = Words("local locale lokale? native")
PENCE = Words("pence gbx cents")
SCALES = {
    1e9: Words("billions? bn mrd"),
    1e8: Words("亿 億"),
    1e7: Words("crores?"),
    1e6: Words("millions? millionen millones mn mm mln mio m m(usd|eur|gbp|chf|sek) 百万"),
    1e5: Words("lakhs?"),
    1e4: Words("万"),
    1e3: Words("thousands? 000s? k tsd tausend milliers miles [tk](usd|eur|gbp|chf|sek) 千"),
}

LONG = Words(
    "longs? buy bought bot kauf achat acheteur longues? compra comprado larg[oa]s? lung[oa] "
    "acquisto koop lang 多头 多 買建 買 买入 买 매수"
)
SHORT = Words(
    "shorts? shorted sell sold sld (sold|sell)_short not_yet_purchased leerverk[a-z]+ verkauf "
    "borrowed kurz vente vendeur découvert courtes? venta venda vendid[oa]s? cort[oa]s? "
    "vendita verkoop kort 空头 空売り 空 売建 売 卖出 卖 融券 매도"
)
# These are sides only in a column of nothing else.
SIGNS = {"l": 1, "b": 1, "+": 1, "1": 1, "+1": 1, "s": -1, "ss": -1, "sh": -1, "-": -1, "-1": -1}
# Under these headings, Long and Short are sides.
SIDE_LIKE = Words(
    "type typ tipo art action positions? pos book exposure posición posizione positie"
)
# As a title or above a flag, these may also mean that a position is closed.
SOLD = Words("sold sell sld")
TENOR = Words("term duration dated maturity terme plazo")

SHARES = Words(
    "stocks? stk shares? equity equities eq cs common ordinary etfs? etps? etns? etcs? funds? "
    "mutual adrs? reits? index cfds? spot crypto aktien? fonds actions? acciones azioni aandelen "
    "aandeel 株式 股票"
)
FUND = Words("etfs? etps? etns? funds? fonds ucits trust")
OPTION = Words(
    "options? opt optn fop puts? calls? warrants? war wts? rights swaps? swaptions? forwards? "
    "fwd turbos? knock_out derivatives? derivate? optionsscheine? zertifikate? "
    "(ver)?(kaufs)?option(en)? opci[oó]n(es)? opzion[ei] opç(ão|ões) "
    "opties? 期权 オプション 옵션"
)
FUTURE = Words("futures? fut futuros? terminkontrakte? termijn[a-z]* 期货 先物 선물")
BOND = Words(
    "bonds? notes? bills? convertibles? debentures? preferred pfd anleihen? obligations? "
    "obligaties? bonos? obbligazion[ei] 债券 債券"
)
CASH = Words(
    "cash money_market sweep mmf mmda pending_activity accruals? accrued_[a-z]+ bargeld barbestand "
    "guthaben geldmarkt[a-z]* kasse liquidität liquidités espèces efectivo liquidez liquidità "
    "contanten geldmiddelen kontanter 现金 現金 預り金 현금"
)
BESIDE_CASH = Words("and equivalents balances? funds? positions?")
# What is not held: trades, orders, and what has been sold.
NOT_HELD = Words(
    "trades? transactions? activity orders? executions? closed cancell?ed expired pending "
    "watch_list umsätze transaktionen geschlossen opérations operaciones movimientos "
    "transacties 取引 交易"
)
# Titles of tables that list assets without being positions, and the headings of trades.
NO_POSITIONS = NOT_HELD | Words("performance dividends interest fees information")
TRADE_HEADINGS = NOT_HELD | Words("settle(ment)?_date commission proceeds buy_sell action")

TOTAL = Words(
    "totals? sub_totals? sum net gross summe gesamt[a-z]* zwischensumme totaal subtotaal totale "
    "totalt totaux sous_total suma summa razem итого 合计 合計 小计 小計 总计 합계"
)
STATISTIC = Words("number count average mean median anzahl durchschnitt nombre moyenne")
# Real tickers among the words for a total.
TOTAL_TICKERS = ("net", "sum")
SUMMARY = TOTAL | Words("summary aggregated? consolidated combined")
# In place of a date or an account, on a row that may stand for several.
SEVERAL = Words("all various multiple")
LOT = Words("lots? tax_lots? details? tranche")
# Words that titles and the labels of totals hold, and that change nothing.
FILLER = SHARES | Words(
    "positions? positionen posiciones posizioni posities holdings? securities investments? "
    "assets? book account portfolio exposure market value amount quantity qty sales? grand sub "
    "open current recent history listed us corporate government treasury is to of in as at on "
    "for and a à en [0-9]+ ポジション 持仓"
)
