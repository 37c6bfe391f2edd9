import itertools

import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.special import dawsn

import ihte
from ihte._kernels import skyline, splines, stencils
from ihte._kernels.alternating import AlternatingSum
from ihte._kernels.pointwise import turning_points
from ihte._kernels.viterbi import best_path
from ihte._recordings.system import ORDERS, System
from reference import appendix_a

GRIDS = {
    "uniform": lambda n, rng: np.arange(n) * 0.01,
    "warped": lambda n, rng: np.arange(n) * 0.01 + 0.98 * np.sin(np.arange(n) * 0.01),
    "random": lambda n, rng: np.sort(rng.random(n)),
    "clustered": lambda n, rng: np.cumsum(10 ** rng.uniform(-10, 0, n)),
    "geometric": lambda n, rng: np.geomspace(1e-30, 1, n),
    "islands": lambda n, rng: np.sort(rng.integers(0, 4, n) + 1e-6 * rng.random(n)),
    "offset": lambda n, rng: 1.7e9 + np.cumsum(rng.uniform(0.5, 1.5, n)) * 1e-3,
}


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("kind", ["noise", "constant"])
def test_multipole_keeps_its_tolerance(grid, kind):
    rng = np.random.default_rng(1)
    t = GRIDS[grid](1501, rng)
    x = rng.standard_normal(t.size) if kind == "noise" else np.full(t.size, 3.0)
    exact, scale = appendix_a(x, t), np.abs(x).max()
    for tol in 10.0 ** np.arange(-4, -13, -1):
        assert np.abs(ihte.hilbert_transform(x, t, tol=tol) - exact).max() <= tol * scale
    assert np.abs(ihte.hilbert_transform(x, t, method="direct") - exact).max() <= 1e-12 * scale


@pytest.mark.parametrize("size", [2, 3, 8, 15, 16, 17, 33, 64, 65, 130])
def test_sizes_around_the_leaves(size):
    rng = np.random.default_rng(size)
    t, x = np.sort(rng.random(size)), rng.standard_normal(size)
    np.testing.assert_allclose(ihte.hilbert_transform(x, t), appendix_a(x, t), atol=1e-9)


@pytest.mark.parametrize(
    ("x", "y"),
    [
        (lambda t: np.exp(-(t**2)), lambda t: 2 / np.sqrt(np.pi) * dawsn(t)),
        (
            lambda t: np.exp(-(t**2) / 9) * np.cos(4 * t),
            lambda t: np.exp(-(t**2) / 9) * np.sin(4 * t),
        ),
    ],
)
def test_closed_forms_at_second_order(x, y):
    errors = []
    for size in (2000, 4000, 8000):
        t = 10 * np.sinh(np.linspace(-1.5, 1.5, size))
        errors.append(np.abs(ihte.hilbert_transform(x(t), t) - y(t)).max())
    np.testing.assert_allclose(np.log2(np.divide(errors[:-1], errors[1:])), 2, atol=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": [1.0]}, "at least 2"),
        ({"x": [1, np.nan, 2]}, r"x\[1\] is nan"),
        ({"x": [1, 2, 3], "t": [0, 1, 1]}, r"t\[2\] = 1.0"),
        ({"x": [1, 2, 3], "t": [0, 1]}, "t has 2 values"),
        ({"x": [1, 2], "method": "fft"}, "'fft'"),
        ({"x": [1, 2], "tol": 0}, "tol"),
        ({"x": [1, 2], "tol": 2}, "below 1"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        ihte.hilbert_transform(**arguments)


@pytest.mark.parametrize("grid", ["uniform", "warped", "clustered"])
@pytest.mark.parametrize("size", [7, 64, 71, 1203])
def test_alternating_sum(grid, size):
    rng = np.random.default_rng(2)
    t, rule = GRIDS[grid](size, rng), AlternatingSum(size, 1e-11)
    rule.charges[:] = q = rng.standard_normal(size)
    odd = np.add.outer(np.arange(size), np.arange(size)) % 2 == 1
    matrix = np.divide(1, np.subtract.outer(t, t), where=odd, out=np.zeros(odd.shape))
    assert np.all(np.abs(rule(t) - matrix @ q) <= 1e-11 * np.abs(matrix) @ np.abs(q))


def test_stencils_are_of_high_order():
    s = np.arange(203.0)
    inner = slice(stencils.REACH, -stencils.REACH)
    np.testing.assert_allclose(
        stencils.derivative(np.sin(0.3 * s))[inner], 0.3 * np.cos(0.3 * s[inner]), atol=1e-12
    )
    total = np.empty(s.size)
    stencils.running_integral(2 + np.cos(0.3 * s), total)
    assert np.ptp((total - 2 * s - np.sin(0.3 * s) / 0.3)[inner]) < 1e-11


def test_interpolation_is_accurate_and_does_not_amplify_noise():
    rng = np.random.default_rng(3)
    nodes, at = np.sort(rng.uniform(0, 30, 3000)), rng.uniform(1, 29, 5000)
    assert np.abs(stencils.interpolate(at, nodes, np.sin(nodes)) - np.sin(at)).max() < 1e-7
    assert stencils.interpolate(at, nodes, rng.standard_normal(nodes.size)).std() < 5


def test_turning_points_skip_small_wiggles():
    x, found = np.array([0, 3, 2.5, 4, 0, 0.5, -1, 3, 2.9]), np.empty(9, np.int64)
    assert found[: turning_points(x, 1.0, found)].tolist() == [3, 6]


def test_best_path_beats_every_other():
    rng = np.random.default_rng(4)
    z, weight, templates, costs = (
        rng.standard_normal(6),
        rng.random(6),
        rng.standard_normal((3, 16)),
        rng.random(3),
    )

    def total(path):
        steps = np.diff(path)
        return np.sum(
            weight[1:] * np.minimum((z[1:] - templates[steps, path[1:] % 16]) ** 2, 2)
            + costs[steps]
        )

    paths = (np.cumsum(p) for p in itertools.product(range(16), *5 * [range(3)]))
    assert total(best_path(z, weight, templates, costs, 2.0)) == pytest.approx(
        min(map(total, paths))
    )


def test_best_path_runs_across_its_windows():
    true = np.cumsum(np.random.default_rng(5).integers(0, 3, 12000))
    templates = np.tile(np.arange(16.0), (3, 1))
    path = best_path(true % 16.0, np.ones(true.size), templates, np.zeros(3), 100.0)
    assert np.array_equal(np.diff(path[1:]), np.diff(true[1:]))


def design(position, size):
    return BSpline.design_matrix(position, np.arange(-3.0, size + 1), 3).toarray()


def test_penalised_system_against_dense_algebra():
    rng, ratio, slots = np.random.default_rng(6), 5, 7
    position = np.sort(rng.uniform(0, ratio * slots, 400))
    weight, residual, slope, shape = rng.random((4, 400))
    fine, slow = design(position, ratio * slots + 3), design(position / ratio, slots + 3)
    parts = [rng.standard_normal(basis.shape[1]) for basis in (fine, slow, slow)]
    np.testing.assert_allclose(splines.evaluate(parts[1], position, ratio), slow @ parts[1])
    jacobian, strengths = (
        np.hstack([slope[:, None] * fine, slow, shape[:, None] * slow]),
        np.array([2.0, 3, 5]),
    )
    edges = np.cumsum([0, *map(len, parts)])
    penalty = np.zeros((edges[-1],) * 2)
    for k, order in enumerate(ORDERS):
        difference = np.diff(np.eye(len(parts[k])), order, axis=0)
        penalty[edges[k] : edges[k + 1], edges[k] : edges[k + 1]] = (
            strengths[k] * difference.T @ difference
        )
    matrix, c = jacobian.T @ (weight[:, None] * jacobian) + penalty, np.concatenate(parts)
    gradient = jacobian.T @ (weight * residual) - penalty @ c
    step = np.linalg.solve(matrix, gradient)

    system = System(slots, ratio)
    system.linearise(position, weight, residual, slope, shape)
    system.penalise(parts)
    np.testing.assert_allclose(np.concatenate(system.solve(strengths)), step, atol=1e-9)
    ranks = np.diff(edges) - ORDERS
    deviance = (
        c @ penalty @ c - gradient @ step + np.linalg.slogdet(matrix)[1] - ranks @ np.log(strengths)
    )
    assert system.deviance(strengths) == pytest.approx(deviance)
    knots = design(np.arange(ratio * slots + 1.0), edges[1])
    variance = np.diag(knots @ np.linalg.inv(matrix[: edges[1], : edges[1]]) @ knots.T)
    np.testing.assert_allclose(system.phase_variance(strengths[0]), variance)


def test_factorise_reports_an_indefinite_matrix():
    origin, first = np.array([0, 1]), np.array([0, 0])
    assert skyline.factorise(np.array([1.0, 2.0, 1.0]), origin, first, np.zeros(2)) == np.inf


def test_deposit_and_look_up_are_linear_on_a_circle():
    turns, table = np.array([-0.1, 0.3, 2.95]), np.arange(8.0) ** 2
    value, slope, binned = np.empty(3), np.empty(3), np.zeros((2, 8))
    splines.look_up(table, turns, value, slope)
    np.testing.assert_allclose(value, np.interp(turns, np.arange(8) / 8, table, period=1))
    splines.deposit(turns, np.array([1.0, 2, 3]), np.array([4.0, 5, 6]), binned)
    np.testing.assert_allclose(binned @ table, [value @ [1, 2, 3], value @ [4, 10, 18]])
