"""The kernels that work on eight floats at once, against scipy, and without those registers."""

import os
import subprocess
import sys

import numba
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr, ndtri

import semfuzzy as sf
from semfuzzy.correlation.kernels.lanes import LANES, exp, load, store
from semfuzzy.correlation.kernels.normal import fill_thresholds, off_ridge
from tests.support import close, quietly


@numba.njit
def exponentiate(values):
    for at in range(0, len(values), LANES):
        store(values, at, exp(load(values, at)))
    return values


def test_exp_is_right_to_the_last_bit_or_so():
    x = np.linspace(-700, 700, 80_000)
    assert np.abs(exponentiate(x.copy()) / np.exp(x) - 1).max() < 5e-16
    far = exponentiate(np.array([-np.inf, -1e300, -800, 0, np.nan, 0, 0, 0]))
    assert (far[:3] >= 0).all() and (far[:3] < 1e-300).all() and far[3] == 1 and np.isnan(far[4])


def test_thresholds_are_the_normal_quantiles():
    tail = np.geomspace(1e-12, 0.5, 500)
    theta, tau = np.r_[0, tail, 1 - tail], np.zeros(1001)
    numba.njit(lambda x, y: fill_thresholds(x, y))(theta, tau)
    close(tau[1:], ndtri(theta[1:]), 1e-13)


@numba.njit
def orthant(h, k, below_h, below_k, rho):
    return off_ridge(h, k, below_h, below_k, rho)


@pytest.mark.parametrize("rho", [0.1, 0.4, 0.7, 0.92, 0.93, 0.99, 0.999])
def test_small_orthants_keep_their_relative_precision(rho):
    def density(x, h, k):
        t = np.sqrt(1 - x * x)
        return np.exp(-((h - k) ** 2) / (2 * x * x) - h * k / (1 + t)) / (2 * np.pi * t)

    for h, k in np.random.default_rng(0).uniform(-3.5, 3.5, (100, 2)):
        expected = quad(density, 0, np.sqrt(1 - rho**2), (h, k), epsabs=0, epsrel=1e-12)[0]
        ours = orthant(h, k, ndtr(h), ndtr(k), rho)
        assert ours == pytest.approx(expected, rel=1e-9, abs=1e-290)


def test_the_kernels_give_the_same_as_plain_python():
    call = "sf.polychoric(sf.simulate.questionnaire(80, [0.8, 0.7]).data, 5, acov='jackknife')"
    script = f"import semfuzzy as sf; print(*{call}.pairs.loc[0, ['rho', 'se']])"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment)
    with quietly():
        compiled = sf.polychoric(
            sf.simulate.questionnaire(80, [0.8, 0.7]).data, 5, acov="jackknife"
        )
    close(
        compiled.pairs.loc[0, ["rho", "se"]].astype(float), np.array(printed.split(), float), 1e-9
    )
