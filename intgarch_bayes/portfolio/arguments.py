"""Reading what a user says is held: sizes, currencies and payoffs, each by the name of a fit."""

import math
from collections.abc import Collection, Hashable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, TypeAlias

import pandas as pd

from intgarch_bayes.portfolio.market import listed
from intgarch_bayes.portfolio.positions import Currency, Payoff, PayoffFunction

# The key of a mapping is Any, since a Mapping[Hashable, ...] would not take a dict[str, ...].
Sizes: TypeAlias = Mapping[Any, float] | pd.Series
Currencies: TypeAlias = Mapping[Any, Hashable]
Payoffs: TypeAlias = Mapping[Any, tuple[Hashable, PayoffFunction]]

_INVERSE = "1/"


def check_names(argument: str, names: Collection[Hashable], assets: Sequence[Hashable]) -> None:
    """Refuse names that are given twice, or that are not those of assets."""
    if len(set(names)) < len(names):
        raise ValueError(f"{argument} names an asset more than once.")
    known = set(assets)
    unknown = [name for name in names if name not in known]
    if unknown:
        raise ValueError(
            f"{argument} names {listed(map(repr, unknown))}, but the assets are "
            f"{listed(map(repr, assets))}."
        )


def asset_index(names: Sequence[Hashable]) -> pd.Index:
    """Return the index of a table by asset, in which a tuple stays one name."""
    return pd.Index(names, name="asset", tupleize_cols=False)


def checked_sizes(sizes: Sizes, assets: Sequence[Hashable], kind: str) -> pd.Series:
    """Return a ``kind`` of size, "weight" or "amount", for each asset, in their order."""
    if not isinstance(sizes, Mapping | pd.Series) or not len(sizes):
        raise ValueError(
            'weights must map names to shares, as in {"AXP": 0.6, "KO": 0.4}.'
            if kind == "weight"
            else 'amounts must map names to money, as in {"AXP": 500_000, "KO": -300_000}.'
        )
    check_names(f"{kind}s", list(sizes.keys()), assets)
    given = dict(sizes.items())
    for name, size in given.items():
        if not (isinstance(size, Real | Decimal) and math.isfinite(size)):
            raise ValueError(f"The {kind} of {name} must be a finite number, not {size!r}.")
    return pd.Series([float(given.get(name, 0)) for name in assets], asset_index(assets), name=kind)


def checked_currencies(
    currencies: Currencies | None, assets: Sequence[Hashable]
) -> dict[int, Currency]:
    """Return the currency of each foreign asset, by the asset's number."""
    if currencies is None:
        return {}
    if not isinstance(currencies, Mapping):
        raise ValueError(
            'currencies must map foreign assets to the fits of their rates, as in {"FCHI": '
            f'"EURUSD", "N225": "1/USDJPY"}}, not {currencies!r}.'
        )
    check_names("currencies", currencies, assets)
    found = {assets.index(x): _currency(x, quote, assets) for x, quote in currencies.items()}
    for currency in found.values():
        if currency.rate in found:
            raise ValueError(
                f"{assets[currency.rate]} is an exchange rate, so it cannot have a currency of its "
                "own. Give each foreign asset one rate against the book's currency."
            )
    return found


def _currency(asset: Hashable, quote: Hashable, assets: Sequence[Hashable]) -> Currency:
    if quote in assets:
        return Currency(assets.index(quote), inverted=False)
    inverses = [f"{_INVERSE}{name}" for name in assets]
    if quote in inverses:
        return Currency(inverses.index(quote), inverted=True)
    raise ValueError(
        f"The exchange rate of {asset}, {quote!r}, is missing: the fits are "
        f"{listed(map(repr, assets))}. Add a fit whose close is the price of that currency in the "
        f'book\'s, or name an inverted quote as in "{_INVERSE}USDJPY".'
    )


def checked_payoffs(payoffs: Payoffs | None, assets: Sequence[Hashable]) -> list[Payoff]:
    """Return the payoffs in their order."""
    if payoffs is None:
        return []
    example = '{"put": ("SPX", function)}'
    if not isinstance(payoffs, Mapping):
        raise ValueError(f"payoffs must map names to pairs, as in {example}, not {payoffs!r}.")
    found = []
    for name, pair in payoffs.items():
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and callable(pair[1])):
            raise ValueError(
                f"The payoff {name!r} must be an asset and a function, as in {example}, not "
                f"{pair!r}."
            )
        if name in assets:
            raise ValueError(f"The payoff {name!r} has the name of a fit. Give it one of its own.")
        asset, function = pair
        if asset not in assets:
            raise ValueError(
                f"The payoff {name!r} is on {asset!r}, but the assets are "
                f"{listed(map(repr, assets))}."
            )
        found.append(Payoff(name, assets.index(asset), function))
    return found
