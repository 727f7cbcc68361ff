"""The Gaussian process and its acquisition rules, against dense algebra and finite differences."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist
from scipy.special import gamma, kv

from pipeline.models.acquisition import best_batch, chance_within_limits, expected_improvement
from pipeline.models.gaussian_process import GaussianProcess, Observations
from pipeline.models.kernel import matern, matern_slope

WEIGHTS = np.array([0.7, 2.0, 0.3, 0.01])
FLAT_PRIOR = 1e6
seeds = pytest.mark.parametrize("seed", range(3))


def observed(seed, count=14):
    generator = np.random.default_rng(seed)
    features = [generator.random((count, size)) for size in (3, 2)]
    values = np.sin(3 * features[0][:, :2]) + features[1] ** 2
    return Observations(features, values, generator.standard_normal((count, 2))), generator


def kernel(first, second):
    """The general Matérn form, with Bessel's function, at a smoothness of 3/2."""
    pairs = zip(WEIGHTS, first, second, strict=False)
    r = np.sqrt(sum(weight * cdist(a, b, "sqeuclidean") for weight, a, b in pairs)) + 1e-12
    return 2**-0.5 / gamma(1.5) * r**1.5 * kv(1.5, r)


def dense_covariance(data):
    own = kernel(data.features, data.features)
    less_first = np.eye(len(own)) - np.eye(len(own))[0]
    errors = sum(np.outer(one, one) for one in data.errors.T) * (less_first @ own @ less_first.T)
    return own + WEIGHTS[2] * errors + WEIGHTS[3] * np.eye(len(own))


def test_the_kernels_slope_is_its_derivative():
    squared = np.array([0.01, 0.5, 4, 30])
    slopes = (matern(squared + 1e-7) - matern(squared - 1e-7)) / 2e-7
    assert matern_slope(squared) == pytest.approx(slopes, rel=1e-5)


@seeds
def test_the_posterior_is_that_of_dense_algebra_with_a_flat_prior_on_the_mean(seed):
    data, generator = observed(seed)
    new = [generator.random((5, size)) for size in (3, 2)]
    across = kernel(new, data.features) + FLAT_PRIOR
    gain = across @ np.linalg.inv(dense_covariance(data) + FLAT_PRIOR)
    process = GaussianProcess(data, WEIGHTS)
    points = process.points(new)
    assert process.means(points) == pytest.approx(gain @ data.values, abs=1e-4)
    solved = np.linalg.solve(dense_covariance(data) + FLAT_PRIOR, across.T)
    covariance = kernel(new, new) + FLAT_PRIOR - across @ solved
    assert process.covariance(points) == pytest.approx(covariance, abs=1e-5)


@seeds
def test_the_misfit_is_the_likelihood_at_the_best_mean_and_variance(seed):
    data, _ = observed(seed)
    covariance, values = dense_covariance(data), data.values[:, 0]
    solved = np.linalg.solve(covariance, np.ones(len(values)))
    residuals = values - solved @ values / solved.sum()
    variance = residuals @ np.linalg.solve(covariance, residuals) / len(values)
    likelihood = stats.multivariate_normal(cov=variance * covariance).logpdf(residuals)
    constant = len(values) / 2 * (1 + np.log(2 * np.pi))
    assert data.misfit(np.log(WEIGHTS))[0] + constant == pytest.approx(-likelihood, abs=1e-4)


@seeds
def test_the_misfits_gradient_is_that_of_finite_differences(seed):
    data, _ = observed(seed)
    slopes = approx_fprime(np.log(WEIGHTS), lambda at: data.misfit(at)[0], 1e-6)
    assert data.misfit(np.log(WEIGHTS))[1] == pytest.approx(slopes, abs=1e-4)


def test_a_fit_drops_the_features_that_do_not_matter():
    features = list(np.random.default_rng(0).random((2, 40, 2)))
    data = Observations(features, np.sin(4 * features[0][:, :1]), np.zeros((40, 0)))
    prior = np.array([1, 1, 1, 1e-4])
    weights = data.fitted_weights(prior, prior)
    assert weights[1] < weights[0] / 30


@seeds
def test_the_change_of_the_mean_and_its_gradient(seed):
    data, generator = observed(seed)
    process = GaussianProcess(data, WEIGHTS)
    origin, basis, step = generator.random(5), generator.random((4, 5)), generator.random(4) / 5

    def mean(at):
        return process.means((origin + at @ basis)[None])[0]

    change, gradient = process.along(origin, basis)(step)
    assert change == pytest.approx(mean(step) - mean(0 * step))
    assert gradient == pytest.approx(approx_fprime(step, mean, 1e-7), abs=1e-5)


@pytest.mark.parametrize(("gain", "deviation"), [(0, 1), (2, 0.5), (-3, 2), (-1, 0.3)])
def test_expected_improvement_is_the_integral(gain, deviation):
    integral = integrate.quad(lambda x: x * stats.norm.pdf(x, gain, deviation), 0, 30)[0]
    assert expected_improvement(np.array(gain), np.array(deviation)) == pytest.approx(integral)


@pytest.mark.filterwarnings("error")
def test_with_no_deviation_the_improvement_is_the_gain():
    assert expected_improvement(np.array([2.0, -1]), np.zeros(2)) == pytest.approx([2, 0])
    assert expected_improvement(np.array([2e9, -1e9]), np.zeros(2)) == pytest.approx([2e9, 0])


def test_the_chance_within_limits_is_that_of_excesses_that_move_together():
    excesses, deviations = np.array([[-1, -0.2], [0.5, -3]]), np.array([[2, 0.5], [1, 1]])
    draws = stats.norm.ppf(np.arange(0.5, 10_000) / 10_000)[:, None, None]
    share = (excesses + draws * deviations <= 0).all(axis=2).mean(axis=0)
    assert chance_within_limits(excesses, deviations) == pytest.approx(share, abs=1e-3)
    assert chance_within_limits(np.zeros((2, 0)), np.zeros((2, 0))).tolist() == [1, 1]


@seeds
def test_a_batch_is_that_of_conditioning_on_each_choice_in_turn(seed):
    generator = np.random.default_rng(seed)
    factor, gains = generator.standard_normal((30, 12)), generator.standard_normal(30)
    covariance, chances, chosen, worths = factor @ factor.T, generator.random(30), [], []
    for _ in range(5):
        known = covariance[np.ix_(chosen, chosen)]
        rest = covariance - covariance[:, chosen] @ np.linalg.solve(known, covariance[chosen])
        to_beat = max([0, *(gains * chances)[chosen]])
        worth = chances * expected_improvement(gains - to_beat, np.sqrt(np.abs(np.diag(rest))))
        worth[chosen] = -1
        chosen.append(worth.argmax())
        worths.append(worth.max())
    assert best_batch(gains, covariance, chances, 5) == (chosen, pytest.approx(worths[0]))
