"""The forecast and the risk that ``fit`` and ``forecast`` report."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from intgarch_bayes.cli import options as flags
from intgarch_bayes.cli.events import Dates, coming_text
from intgarch_bayes.errors import Notice

if TYPE_CHECKING:
    import pandas as pd

    from intgarch_bayes.results.fits.base import Fit
    from intgarch_bayes.results.forecasts.forecast import Forecast

_MEASURES = ["value_at_risk", "expected_shortfall"]
_WHEN = {"close": "at the close", "extreme": "at the worst price"}


@dataclass
class Outlook:
    """What to forecast."""

    horizon: flags.Horizon = 10
    innovations: flags.Innovations = None
    level: flags.Level = 0.01
    recent: Annotated[int, Option(min=20, help="How many last days are resampled.")] = 1500
    calendar: flags.Calendar = None

    def report(
        self, fitted: "Fit", seed: int | None, events: Dates
    ) -> tuple[Any, dict[str, Any], str]:
        """Return the forecast, its tables by name, and its text."""
        from intgarch_bayes.data.dates.calendar import bar_name
        from intgarch_bayes.results.views import knows_prices

        options: dict[str, Any] = {"recent": self.recent, "calendar": self.calendar}
        options |= {"random_seed": seed, "future": events}
        future = tails = fitted.forecast(self.horizon, innovations=self.innovations, **options)
        if self.innovations is None and future.draws.attrs["innovations"] != "empirical":
            tails = fitted.forecast(self.horizon, innovations="empirical", **options)
        table = future.summary().join(tails.risk(self.level)[_MEASURES])
        tables = {"forecast": table}
        if "close" in tails.draws:
            tables["risk"] = self._cumulative_risk(tails, "log")
            for (side, at), rows in tables["risk"].groupby(["position", "at"], sort=False):
                names = [f"cumulative_{side}_{at}_{x}" for x in _MEASURES]
                table[names] = rows[_MEASURES].to_numpy()
        if knows_prices(future):
            tables["prices"] = future.prices()
        bar = bar_name(fitted.data.index)
        return future, tables, f"{future}{coming_text(future)}\n\n{self._text(tables, tails, bar)}"

    def page(
        self, fitted: "Fit", seed: int | None, events: Dates, name: str, earlier: list[Notice]
    ) -> bytes:
        """Return the HTML page of the same risk, with the warnings that came before it."""
        from intgarch_bayes.report.fit import html

        options: dict[str, Any] = {"recent": self.recent, "calendar": self.calendar}
        options |= {"random_seed": seed, "future": events, "name": name, "earlier": earlier}
        innovations = self.innovations or "empirical"
        return html(fitted, self.horizon, self.level, innovations=innovations, **options)

    def _cumulative_risk(self, forecast: "Forecast", unit: str) -> "pd.DataFrame":
        import pandas as pd

        from intgarch_bayes.results.forecasts.risk import POSITIONS

        risk = {
            (side, at): forecast.risk(self.level, position=side, at=at, cumulative=True, unit=unit)
            for side in POSITIONS
            for at in _WHEN
        }
        return pd.concat(risk, names=["position", "at"])

    def _text(self, tables: "dict[str, pd.DataFrame]", tails: "Forecast", bar: str) -> str:
        """Write the risk in true percentages. The tables hold log losses."""
        from intgarch_bayes.results.forecasts.risk import tail_probability

        attrs, level = tails.draws.attrs, f"{100 * tail_probability(self.level):g}%"
        source = "resampled days" if attrs["innovations"] == "empirical" else "the model's laws"
        if "risk" in tables:
            text = f"Risk at {level}, as a share of the value at the last close, by {source}:\n\n"
            text += _risk_text(self._cumulative_risk(tails, "fraction"), self.horizon, bar) + "\n"
        else:
            bound, shortfall = tails.risk(self.level, unit="fraction").iloc[0][_MEASURES]
            text = (
                f"The next {bar}'s lower end, by {source}: {level} value at risk {bound:.2%}, "
                f"expected shortfall {shortfall:.2%}."
            )
        for name, (low, middle, high) in tables["prices"].items() if "prices" in tables else ():
            text += f"\nThe next {bar}'s {name}: {middle:.6g} (90% from {low:.6g} to {high:.6g})."
        return text


def _risk_text(risk: "pd.DataFrame", horizon: int, bar: str) -> str:
    from intgarch_bayes.data.rows import counted

    lines = [f"{'':34}{'value at risk':>14}{'expected shortfall':>20}"]
    for step in dict.fromkeys([1, horizon]):
        for (side, at), row in risk.xs(step, level="step").iterrows():
            label = f"{counted(step, bar)}, {side}, {_WHEN[at]}"
            lines.append(f"{label:35}{row[_MEASURES[0]]:13.2%}{row[_MEASURES[1]]:20.2%}")
    return "\n".join(lines)
