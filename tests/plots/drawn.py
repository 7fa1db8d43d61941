"""Reading back what a picture shows."""

import io

import numpy as np


def render(ax):
    ax.figure.savefig(io.BytesIO(), format="png", dpi=30)


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def artist(ax, label):
    """Return the one artist whose label begins so."""
    (found,) = (x for x in ax.get_children() if str(x.get_label()).startswith(label))
    return found


def heights(ax, label):
    return np.asarray(artist(ax, label).get_ydata(), float)


def points(ax, label):
    return np.asarray(artist(ax, label).get_offsets())


def edges(ax, label):
    """Return the lower and the upper edge of a band."""
    x, y = artist(ax, label).get_paths()[0].vertices.T
    return np.array([[y[x == at].min(), y[x == at].max()] for at in np.unique(x)]).T
