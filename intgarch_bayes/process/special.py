"""Special functions for kernels. The logarithms and exponentials vectorize; libm's do not."""

import math

import numpy as np

from intgarch_bayes.arrays import Vector
from intgarch_bayes.process.compiling import inner, inner_in_order

_FRACTION_BITS = 52
_FRACTION_MASK = (1 << _FRACTION_BITS) - 1
_BIAS = 1023
_BITS_OF_ONE = _BIAS << _FRACTION_BITS
_BITS_OF_ROOT_HALF = int(np.array(math.sqrt(0.5)).view(np.int64))
_SMALLEST = float(np.finfo(np.float64).tiny)
_LARGEST = float(np.finfo(np.float64).max)
_LOG_2 = math.log(2.0)
# A product of this many fractions, each in [1, 2), cannot overflow.
_BLOCK = 1000
_ATANH_SERIES = tuple(2.0 / n for n in range(21, 0, -2))
_EXP_SERIES = tuple(1.0 / math.factorial(n) for n in range(13, -1, -1))
# Adding this rounds a number to a whole one, which is then in the sum's lowest bits.
_ROUNDER = 1.5 * 2.0**_FRACTION_BITS
_LARGEST_EXPONENT = 700.0


@inner
def all_ordinary(x: Vector) -> bool:
    """Tell whether every value is positive, finite and not subnormal."""
    count = 0
    for t in range(x.size):
        count += (x[t] >= _SMALLEST) & (x[t] <= _LARGEST)
    return count == x.size


@inner
def total_of(x: Vector) -> float:
    """Return ``sum(x)``, in an order that vectorizes."""
    total = 0.0
    for t in range(x.size):
        total += x[t]
    return total


@inner
def dot(a: Vector, b: Vector) -> float:
    """Return the product of ``a`` with as many first values of ``b``."""
    total = 0.0
    for t in range(a.size):
        total += a[t] * b[t]
    return total


@inner
def sum_of_logs(x: Vector) -> float:
    """Return ``sum(log(x))`` by adding exponents and multiplying fractions."""
    total = 0.0
    if not all_ordinary(x):
        for t in range(x.size):
            total += np.log(x[t])
        return total
    exponents = np.int64(0)
    for first in range(0, x.size, _BLOCK):
        block = x[first : first + _BLOCK]
        product = 1.0
        for t in range(block.size):
            bits = np.float64(block[t]).view(np.int64)
            exponents += (bits >> _FRACTION_BITS) - _BIAS
            product *= np.int64((bits & _FRACTION_MASK) | _BITS_OF_ONE).view(np.float64)
        total += math.log(product)
    return total + exponents * _LOG_2


@inner
def logs(x: Vector) -> Vector:
    """Return ``log(x)``, from the series of atanh on a fraction in [0.707, 1.414)."""
    result = np.empty(x.size)
    if not all_ordinary(x):
        for t in range(x.size):
            result[t] = np.log(x[t])
        return result
    for t in range(x.size):
        bits = np.float64(x[t]).view(np.int64)
        exponent = (bits - _BITS_OF_ROOT_HALF) >> _FRACTION_BITS
        fraction = np.int64(bits - (exponent << _FRACTION_BITS)).view(np.float64)
        ratio = (fraction - 1.0) / (fraction + 1.0)
        square = ratio * ratio
        series = 0.0
        for i in range(len(_ATANH_SERIES)):
            series = series * square + _ATANH_SERIES[i]
        result[t] = ratio * series + np.int32(exponent) * _LOG_2
    return result


@inner_in_order
def exponentiate(factor: float, x: Vector, result: Vector) -> None:
    """Write ``exp(factor * x)``, as a power of 2 times a series. It stops short of overflow."""
    for t in range(x.size):
        exponent = min(max(factor * x[t], -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
        rounded = exponent * (1.0 / _LOG_2) + _ROUNDER
        rest = exponent - (rounded - _ROUNDER) * _LOG_2
        series = 0.0
        for i in range(len(_EXP_SERIES)):
            series = series * rest + _EXP_SERIES[i]
        bits = (np.float64(rounded).view(np.int64) << _FRACTION_BITS) + _BITS_OF_ONE
        result[t] = series * np.int64(bits).view(np.float64)


@inner
def digamma(x: float) -> float:
    """Return the digamma function of a positive number."""
    shift = 0.0
    while 0.0 < x < 15.0:
        shift += 1.0 / x
        x += 1.0
    y = 1.0 / (x * x)
    series = y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y * (1 / 240 - y / 132))))
    return np.log(x) - 0.5 / x - series - shift
