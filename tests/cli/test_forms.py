"""One system in every form that it can take. All must agree with one another, and with what numpy
finds for the x that was returned."""
import numpy as np
import pytest

from driver import BICGSTABS
from grids import HAS_PETSC, System, diffusion, residuals, solve_file, solve_in_host, with_random_b

pytestmark = [pytest.mark.study, pytest.mark.parametrize("ranks", [1, 3])]
FORMS = ("coefficients", "rows", *["petsc"] * HAS_PETSC)


def in_every_form(cases, ranks):
    """A case is a system, its options, and whether it is a constant stencil."""
    forms = [FORMS + ("stencil",) * is_constant for _, _, is_constant in cases]
    jobs = [(form, [system], options)
            for (system, options, _), own in zip(cases, forms) for form in own]
    results = iter(solve_in_host(jobs, ranks))
    for (system, options, _), own in zip(cases, forms):
        found = {form: next(results)[0] for form in own}
        yield system, options, {**found, "file": solve_file(system, options, ranks)}


def check(system, options, results):
    """Returns the exit code, which all forms have in common."""
    [code] = {result["code"] for result in results.values()}
    b = system.b - system.b.mean() * ("null-space" in options)
    for form, result in results.items() if code < 2 else ():
        true, scaled = residuals(system, result["x"], b)
        assert (true <= 1.02 * options["tol"]) == (code == 0), form
        if code == 0 and not result.get("warning"):
            assert scaled <= 1000 * options["tol"], form
        if form != "petsc":
            assert result["true_residual"] == pytest.approx(true, rel=0.05, abs=1e-13), form
            assert result["scaled_residual"] == pytest.approx(scaled, rel=0.05, abs=1e-13), form
    return code


def draw_case(seed):
    random = np.random.default_rng(seed)
    shape = [(1, 17, 13), (7, 6, 5), (1, 9, 30)][seed % 3]
    kind = ("constant", "row scales", "singular", "not singular")[seed % 4]
    values = diffusion(random.lognormal(0, 1, shape), walls=range(4 * (kind != "singular")))
    options = {"method": random.choice(BICGSTABS), "tol": 1e-8,
               "precond": random.choice(["jacobi", "ilu", "mg", "auto"])}
    if kind == "constant":
        values[:] = [7, -1.5, -0.5, -1, -1, -1, -1] * np.array(10.0 ** random.integers(-40, 40))
    if kind == "row scales":
        values *= 10.0 ** random.choice([0, random.integers(7, 13)], (*shape, 1))
    if "singular" in kind:
        options["null-space"] = "constant"
    exact = random.standard_normal(values[..., 0].size)
    system = System(values, exact, guess=random.choice([0, 1e5]))
    return system._replace(b=system.matrix() @ exact), options, kind == "constant"


def test_seeded_systems(ranks):
    cases = [draw_case(seed) for seed in range(20)]
    for seed, (system, options, results) in enumerate(in_every_form(cases, ranks)):
        assert check(system, options, results) == (2 if seed % 4 == 3 else 0), seed
        assert seed % 4 != 3 or all("sum to zero" in one["message"] for one in results.values())


def test_rows_of_the_identity_beside_tiny_coefficients(ranks):
    values = diffusion(np.full((1, 40, 40), 1e-9), walls=[1])
    values[:, :, 0] = [1, 0, 0, 0, 0, 0, 0]
    system = System(values, 1.0 * (np.arange(1600) % 40 == 0))
    exact = 1 - np.arange(1600) % 40 / 39.5
    cases = [(system, {"tol": 1e-8, "precond": name}, False) for name in ("none", "ilu", "mg")]
    for _, options, results in in_every_form(cases, ranks):
        assert check(system, options, results) == 0
        for form, result in results.items():
            assert result["x"] == pytest.approx(exact, abs=1e-5), form


def test_the_figures_are_those_of_x_without_its_mean(ranks):
    values = diffusion(np.random.default_rng(3).lognormal(0, 1, (1, 48, 48)))
    system = with_random_b(np.vectorize(lambda v: float(f"{v:.13e}"))(values), guess=101325)
    options = {"tol": 1e-9, "precond": "ilu", "null-space": "constant"}
    for _, _, results in in_every_form([(system, options, False)], ranks):
        assert check(system, options, results) == 0
        assert all(abs(result["x"].mean()) < 1e-12 for result in results.values())


def test_an_empty_row_is_named(ranks):
    values = diffusion(np.ones((1, 9, 9)), walls=[0])
    values[0, 4, 4] = 0
    jobs = [(form, [with_random_b(values)], {}) for form in ("rows", "coefficients")]
    for [result] in solve_in_host(jobs, ranks):
        assert result["code"] == 1 and "row 41 of the matrix is empty" in result["message"]


def test_auto_returns_to_multigrid_with_the_easy_values(ranks):
    easy = with_random_b(np.tile([4.0, -1, -1, -1, -1, 0, 0], (1, 60, 60, 1)))
    hard = easy._replace(values=easy.values - [0.2, 0, 0, 0, 0, 0, 0])
    options = {"precond": "auto", "method": "bicgstab"}
    jobs = [(form, [easy, hard, easy], options) for form in ("rows", "coefficients", "stencil")]
    for before, between, after in solve_in_host(jobs, ranks):
        assert (before["precond_used"], after["precond_used"]) == ("mg", "mg")
        assert between["precond_used"] != "mg" and after["iterations"] == before["iterations"]
