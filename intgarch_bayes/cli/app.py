"""The entry point, which turns every expected failure into one line."""

import functools
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

import typer

from intgarch_bayes._version import __version__
from intgarch_bayes.cli.backtest import backtest
from intgarch_bayes.cli.demo import demo
from intgarch_bayes.cli.fit import fit, forecast
from intgarch_bayes.cli.portfolio import portfolio
from intgarch_bayes.cli.simulate import simulate
from intgarch_bayes.cli.text import printable
from intgarch_bayes.errors import in_the_command

app = typer.Typer(
    help="Forecast volatility and risk from daily candles, with interval-valued GARCH.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (fit, forecast, backtest, portfolio, simulate, demo):
    app.command()(command)

_INTERRUPTED = 130


@app.callback(invoke_without_command=True)
def _root(
    context: typer.Context,
    version: bool = typer.Option(False, "--version", help="Show the version."),
) -> None:
    if version:
        print(__version__)
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def _say(kind: str, message: object) -> None:
    line = " ".join(str(message).split())
    print(f"{kind}: {printable(line)}", file=sys.stderr)


def _fail(message: object, status: int = 1) -> NoReturn:
    _say("error", message)
    sys.exit(status)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a terminal that lacks a character must not crash us
            stream.reconfigure(errors="replace")
    # A polite kill cleans up as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings(), in_the_command():
            say_once = functools.cache(_say)
            warnings.showwarning = lambda message, *_, **__: say_once("warning", str(message))
            status = app(arguments, prog_name="intgarch", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        status = _INTERRUPTED
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}." if error.filename else error)
    except ValueError as error:
        _fail(error)
    except Exception as error:
        if not hasattr(error, "format_message"):  # not a usage error, so a bug worth a traceback
            raise
        _fail(f"{error.format_message()} See --help.", 2)
    finally:
        signal.signal(signal.SIGTERM, previous)
    if status == _INTERRUPTED:
        _fail("Interrupted.", _INTERRUPTED)
    if status:
        sys.exit(status)
