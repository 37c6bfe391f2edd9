import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.special import dawsn

import ihte
from ihte._fit.system import ORDERS, System
from ihte._kernels import rows, skyline, splines, stencils
from ihte._kernels.alternating import AlternatingSum
from ihte._kernels.pointwise import turning_points
from ihte._kernels.shifted import shifted_squares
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


def design(position, size):
    return BSpline.design_matrix(position, np.arange(-3.0, size + 1), 3).toarray()


@pytest.mark.parametrize("ratio", [3, 4, 11])
def test_penalised_system_against_dense_algebra(ratio):
    rng, slots = np.random.default_rng(6), 14
    position = np.sort(rng.uniform(0, ratio * slots, 900))
    weight, residual, slope, shape = rng.random((4, position.size))
    fine, slow = design(position, ratio * slots + 3), design(position / ratio, slots + 3)
    parts = [rng.standard_normal(basis.shape[1]) for basis in (fine, slow, slow)]
    np.testing.assert_allclose(splines.evaluate(parts[1], position, ratio), slow @ parts[1])
    jacobian = np.hstack([slope[:, None] * fine, slow, shape[:, None] * slow])
    strengths, pace = np.array([2.0, 3, 5, 0.7]), rng.random(len(parts[0]) - 1)
    edges, c = np.cumsum([0, *map(len, parts)]), np.concatenate(parts)
    differences = [
        np.diff(np.eye(c.size)[edges[part] : edges[part + 1]], order, axis=0)
        for part, order in zip((0, 1, 2, 0), ORDERS, strict=True)
    ]
    terms = list(zip(strengths, differences, (0, 0, 0, pace), strict=True))
    penalties = [strength * d.T @ d for strength, d, _ in terms]
    inverse = np.linalg.inv(jacobian.T @ (weight[:, None] * jacobian) + sum(penalties))
    pull = sum(strength * d.T @ (d @ c - centre) for strength, d, centre in terms)
    change = inverse @ (jacobian.T @ (weight * residual) - pull)

    system = System(slots, ratio)
    system.add(position, weight, residual, slope, shape)
    step = system.solve(parts, 0.0, pace, strengths)
    np.testing.assert_allclose(np.concatenate(step.change), change, atol=1e-9)
    roughness = [
        strength * np.sum((d @ (c + change) - centre) ** 2) for strength, d, centre in terms
    ]
    np.testing.assert_allclose(step.roughness, roughness)
    prior = np.linalg.pinv(sum(penalties), rtol=1e-12, hermitian=True)
    freedom = [np.trace((prior - inverse) @ penalty) for penalty in penalties]
    np.testing.assert_allclose(step.freedom[1:3], freedom[1:3])
    # The phase's two penalties share their dimensions by an approximate spectrum.
    assert step.freedom[0] + step.freedom[3] == pytest.approx(freedom[0] + freedom[3])
    assert step.freedom[0] == pytest.approx(freedom[0], abs=0.5)
    knots = design(np.arange(ratio * slots + 1.0), edges[1])
    variance = np.diag(knots @ inverse[: edges[1], : edges[1]] @ knots.T)
    np.testing.assert_allclose(system.phase_variance(), variance)


def test_factorise_reports_an_indefinite_matrix():
    origin, first = np.array([0, 1]), np.array([0, 0])
    assert skyline.factorise(np.array([1.0, 2.0, 1.0]), origin, first, np.zeros(2)) == np.inf


def test_deposit_and_look_up_are_linear_on_a_circle():
    turns, table = np.array([-0.1, 0.3, 2.95]), np.arange(8.0) ** 2
    value, slope, binned = np.empty(3), np.empty(3), np.zeros((2, 2, 8))
    splines.look_up(table, turns, value, slope)
    np.testing.assert_allclose(value, np.interp(turns, np.arange(8) / 8, table, period=1))
    rows.deposit_rows(
        turns, np.ones(3, np.int64), np.array([1.0, 2, 3]), np.array([4.0, 5, 6]), binned
    )
    np.testing.assert_allclose(binned[:, 1] @ table, [value @ [1, 2, 3], value @ [4, 10, 18]])


@pytest.mark.parametrize("jitter", [0, 0.9])
@pytest.mark.parametrize("shift", [0.001, 6.1])
def test_the_sums_of_the_periodicity_error(jitter, shift):
    """Against a polynomial, which eight points give exactly."""
    rng = np.random.default_rng(0)
    steps = 0.003 * (1.5 + np.sin(np.arange(20000) / 90))
    steps[9000:9500] *= 1 + jitter * rng.uniform(-1, 1, 500)
    theta = np.cumsum(steps)
    f = np.polynomial.Chebyshev(rng.normal(size=8), domain=theta[[0, -1]])
    kept = theta[theta + shift <= theta[-1]]
    expected = [2 * np.trapezoid(y**2, kept) for y in (f(kept + shift) - f(kept), f(kept))]
    np.testing.assert_allclose(shifted_squares(f(theta), theta, shift, kept.size), expected, 1e-9)
