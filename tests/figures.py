"""Comparing what an example prints with what its page shows.

Words, dates and counts must be the same. So must figures, though the last of five or more
significant digits may be one off. Output that comes from MCMC differs from machine to machine even
with a seed, so there a figure may be off by one in its last digit and by:

- in a posterior's summary, 0.2 sd for a mean, 0.35 sd for a quantile, and 15% for the sd. These
  are four standard errors of the difference between two runs of 1,000 effective draws;
- 0.01 for R-hat, half of an effective sample size, and 4 for a count of divergences;
- 4% for any other.
"""

import ast
import re
from decimal import Decimal
from typing import NamedTuple

NUMBER = re.compile(r"(?<![\w.-])-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?(?![\w:-])")
SAMPLES = re.compile(r"""\.fit\(|pm\.sample\(|method="bayes\"""")
# pandas 2 and 3 name the types of text and dates differently.
DTYPE = re.compile(r"dtype: \S+")


class Figure(NamedTuple):
    text: str
    value: float
    leeway: float


def is_sampled(code, from_sampler):
    """Tell whether an example depends on MCMC, and keep the set of the variables that do."""
    sampled = False
    for statement in ast.parse(code).body:
        names = [x for x in ast.walk(statement) if isinstance(x, ast.Name)]
        stored = {x.id for x in names if isinstance(x.ctx, ast.Store)}
        read = {x.id for x in names if isinstance(x.ctx, ast.Load)}
        if read & from_sampler or SAMPLES.search(ast.get_source_segment(code, statement)):
            from_sampler |= stored
            sampled = True
        else:
            from_sampler -= stored
    return sampled


def differences(shown, printed, *, sampled):
    """Return a line for each figure that differs, or one if the words do."""
    words = [NUMBER.sub("#", DTYPE.sub("", text)).split() for text in (shown, printed)]
    if words[0] != words[1]:
        return [f"The page shows\n{shown}\nbut the example prints\n{printed}"]
    return [
        f"The page shows {old.text}, but the example prints {new.text}."
        for old, new in zip(figures(shown, sampled), figures(printed, sampled), strict=True)
        if abs(old.value - new.value) > old.leeway * (1 + 1e-9)
    ]


def figures(text, sampled):
    text = DTYPE.sub("", text)
    in_summaries = summary_leeways(text) if sampled else {}
    for match in NUMBER.finditer(text):
        number = Decimal(match[0].replace(",", ""))
        _, digits, exponent = number.as_tuple()
        value, unit = float(number), 10.0**exponent
        before, after = (" ".join(x.split()) for x in (text[: match.start()], text[match.end() :]))
        leeway = unit * (len(digits) >= 5 and "." in match[0])
        if match.start() in in_summaries:
            leeway = unit + x if (x := in_summaries[match.start()]) else leeway
        elif sampled and before.endswith("R-hat is at most"):
            leeway = 0.01
        elif sampled and before.endswith("ESS at least"):
            leeway = value / 2
        elif sampled and re.match(r"(of [\d,]+ draws )?diverge", after):
            leeway = 4
        elif sampled and ("." in match[0] or after.startswith("%")):
            leeway = unit + 0.04 * abs(value)
        yield Figure(match[0], value, leeway)


def summary_leeways(text):
    """Return the leeway of each entry in a posterior's summary, by its position in the text."""
    leeways = {}
    for table in re.finditer(r"^ +(mean +sd .*)\n((?:\S.*\n?)+)", text, re.MULTILINE):
        for row in re.compile(r"^\S+(.*)", re.MULTILINE).finditer(text, *table.span(2)):
            cells = dict(zip(table[1].split(), NUMBER.finditer(text, *row.span(1)), strict=False))
            sd = float(cells["sd"][0]) if "sd" in cells else 0
            rules = {"mean": 0.2 * sd, "sd": 0.15 * sd, "5%": 0.35 * sd, "95%": 0.35 * sd}
            rules["r_hat"] = 0.01
            for name, cell in cells.items():
                leeways[cell.start()] = float(cell[0]) / 2 if "ess" in name else rules.get(name, 0)
    return leeways
