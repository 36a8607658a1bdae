"""Each procedure's arithmetic against its paper's formula, worked here with scipy."""

import numpy as np
import pytest
from following import follow, least_favourable, rank, replicated
from pydantic import ValidationError
from scipy import stats
from scipy.signal import lfilter

from halfwidth.tasks.chain import advance, advance_all
from halfwidth.tasks.core.result import Result
from halfwidth.tasks.core.sample import Sample, sample_of
from halfwidth.tasks.core.spread import Spread
from halfwidth.tasks.rank.dudewicz_dalal import first_stage_weight
from halfwidth.tasks.rank.ocba import ocba_shares


def exactly(means, deviations, count, seed=1):
    """Rows with just these sample means and standard deviations."""
    rows = stats.zscore(np.random.default_rng(seed).standard_normal((len(means), count)), axis=1, ddof=1)
    return rows * np.array(deviations)[:, None] + np.array(means)[:, None]


def more(result):
    return list(result.values["more"].values())


def run_ranked(runs, method, **options):
    samples = [
        advance(sample_of(run, scenario=str(i)), "batch", "fixed", size=1) for i, run in enumerate(runs)
    ]
    return advance_all(samples, "rank", method, best="max", **options)[1][0]


def test_dickinson_sizes_runs_in_batches_without_reading_them():
    # Eq. 3.4.22 with h(30, .95, 6) = 3.297: p(0) = 2500 over batches of 4 needs 68 batches, or 272 values.
    def stored(name, variance):
        spread = Spread(float(name), (variance / 120) ** 0.5, 7, 120, "observations")
        prior = {
            "batch": Result("ok", "", {"batch_size": 4}),
            "variance": Result("ok", "", spread.to_values()),
        }
        return Sample((), scenario=str(name), prior=prior)

    samples = [stored(i, variance) for i, variance in enumerate([2500, 516, 784, 689, 514, 676])]
    (result,) = advance_all(samples, "rank", "dickinson", best="max", indifference=10)[1]
    assert result.values["h"] == pytest.approx(3.297, abs=5e-4)
    assert more(result) == [272 - 120, 0, 0, 0, 0, 0]
    assert "degrees of freedom" in result.warnings[0]


def test_rinott_sizes():
    # h(.95, 10, 2) = 2.614.
    result = rank(exactly([0, 1], [1, 4], 10), "rinott", indifference=1)
    assert more(result) == [0, int(np.ceil((2.614 * 4) ** 2)) - 10]


@pytest.mark.parametrize("method", ["rinott", "dudewicz-dalal"])
@pytest.mark.parametrize("deviations", [(0.1, 0.1), (0.1, 5), (3, 4, 5), (0.1, 3, 5)])
@pytest.mark.parametrize("start", [7, 30])
def test_two_stages_are_two_without_naming_the_first(method, deviations, start):
    table = least_favourable(np.random.default_rng(1), deviations)
    result, counts, rounds = follow(table, start, method, indifference=1)
    assert result.ok
    assert rounds <= 2
    if counts.max() > start + 1:
        assert result.values["first_stage"] == start


@pytest.mark.parametrize("method", ["rinott", "dudewicz-dalal", "bechhofer"])
def test_a_named_first_stage_survives_extra_data(method):
    table = least_favourable(np.random.default_rng(1), (3, 3, 3))
    first = rank(table[:, :8], method, indifference=1)
    later = rank(table[:, :1000], method, indifference=1, first_stage=8)
    assert later.ok
    assert later.values["h"] == first.values["h"]
    assert more(rank(table[:, :5], method, indifference=1, first_stage=8)) == [3, 3, 3]


@pytest.mark.parametrize(("n0", "n", "spread"), [(7, 8, 0.5), (7, 47, 6.8), (30, 100, 10.0)])
def test_dudewicz_dalal_weights_meet_their_conditions(n0, n, spread):
    # Eq. 2.1.14: the squared weights add up to (indifference / h S)^2.
    weight = first_stage_weight(n0, n, spread)
    assert weight**2 / n0 + (1 - weight) ** 2 / (n - n0) == pytest.approx(spread**-2)


def test_dudewicz_dalal_selects_by_weighted_means():
    result = follow(
        least_favourable(np.random.default_rng(1), (2, 3, 4)), 7, "dudewicz-dalal", indifference=1
    )[0]
    weighted = result.values["weighted_means"]
    assert result.values["order"] == sorted(weighted, key=weighted.get, reverse=True)
    assert weighted != pytest.approx(result.values["means"])


def test_screening_spares_clear_losers():
    table = exactly([0, 9.8, 10, 1], [2, 2, 2, 2], 10)
    result = rank(table, "rinott", indifference=0.5, screen=True)
    assert result.values["contenders"] == ["2", "1"]
    assert [n > 0 for n in more(result)] == [False, True, True, False]
    assert rank(table[[0, 2, 3]], "rinott", indifference=0.5, screen=True).ok


def test_selecting_every_scenario_is_refused():
    result = rank(exactly([0, 1], [1, 1], 10), "bechhofer", indifference=1, select=2)
    assert (result.verdict, result.values["best"]) == ("failed", "1")
    assert "`select` is 2" in result.reason


def test_bechhofer_with_a_known_variance_needs_only_one_replication():
    samples = [sample_of(x, kind="summary", scenario=str(x)) for x in (1, 2)]
    (result,) = advance_all(samples, "rank", "bechhofer", best="max", indifference=1, standard_deviation=3)[1]
    assert more(result) == [int(np.ceil(2 * (3 * stats.norm.ppf(0.95)) ** 2)) - 1] * 2


def test_guptas_subset():
    limit = stats.norm.ppf(0.95) * 2 * (2 / 10) ** 0.5
    for gap, kept in ((0.99 * limit, ["1", "0"]), (1.01 * limit, ["1"])):
        assert (
            rank(exactly([0, gap], [2, 2], 10), "subset", standard_deviation=2).values["contenders"] == kept
        )


def test_mcb_intervals_for_two_scenarios():
    width = stats.t.ppf(0.95, 9) * ((1 + 4) / 10) ** 0.5
    found = rank(exactly([0, 0.5], [1, 2], 10), "mcb", best="min").values["differences"]
    assert found["0"] == pytest.approx({"estimate": -0.5, "lower": -0.5 - width, "upper": -0.5 + width})
    found = rank(exactly([0, 5], [1, 2], 10), "mcb", best="min").values["differences"]
    assert found["1"] == pytest.approx({"estimate": 5, "lower": 0, "upper": 5 + width})


def stepwise(table, first, allowance):
    """The survivor and each scenario's last step, one observation at a time as the papers give it."""
    alive, last = list(range(len(table))), {}
    for r in range(first, table.shape[1]):
        means = table[:, :r].mean(axis=1)
        kept = [i for i in alive if all(means[i] >= means[j] - max(0, allowance(i, j, r)) for j in alive)]
        last |= {str(i): r for i in alive if i not in kept}
        alive = kept
        if len(alive) == 1:
            return str(alive[0]), last
    raise AssertionError("the table is too short")


@pytest.mark.parametrize("seed", range(4))
def test_replays_match_the_stepwise_procedures(seed):
    table, delta = least_favourable(np.random.default_rng(seed), [2] * 5, 0.7), 0.7
    h2 = 9 * ((2 * 0.05 / 4) ** (-2 / 9) - 1)
    a = 2**2 / (delta - delta / 4) * np.log(4 / 0.05)

    def kim_nelson(i, j, r):
        return delta / (2 * r) * (h2 * np.var(table[i, :10] - table[j, :10], ddof=1) / delta**2 - r)

    cases = [
        ("kim-nelson", {"first_stage": 10}, stepwise(table, 10, kim_nelson)),
        ("paulson", {"standard_deviation": 2}, stepwise(table, 1, lambda i, j, r: a / r - delta / 4)),
    ]
    for method, options, expected in cases:
        result = follow(table, 10, method, indifference=delta, **options)[0]
        dropped = {c.name.split()[0]: c.detail["at"] for c in result.checks if c.decision == "dropped"}
        assert (result.values["best"], dropped) == expected


def test_dudewicz_zaino_inflates_by_the_lag_one_correlation():
    runs = lfilter([1], [1, -0.7], np.random.default_rng(1).standard_normal((2, 400)))
    result = run_ranked(runs, "dudewicz-zaino", indifference=0.2)
    for run, asked in zip(runs, more(result), strict=True):
        m = int(np.ceil((result.values["h"] * run[:30].std(ddof=1) / 0.2) ** 2))
        x = run[:m] - run[:m].mean()
        r = x[1:] @ x[:-1] / (x @ x)
        assert asked == (m if m > 400 else np.ceil(m * (1 + r) / (1 - r))) - 400
    assert any(check.decision == "correlated" for check in result.checks)


def test_ocba_follows_its_ratios_and_spends_the_increment():
    shares = ocba_shares(np.array([2.0, 1, 3]), np.array([1.0, 2]))
    assert shares[1] / shares[2] == pytest.approx((1 / 1) ** 2 / (3 / 2) ** 2)
    assert shares[0] == pytest.approx(2 * np.hypot(shares[1] / 1, shares[2] / 3))
    asked = more(rank(exactly([-20, 0.9, 1, 0], [2, 2, 2, 2], 10), "ocba", increment=57))
    assert (sum(asked), asked[0]) == (57, 0)


@pytest.mark.parametrize(
    ("method", "make", "options", "phrase"),
    [
        ("rinott", lambda z: np.exp(2 * z), {}, "not normal"),
        ("rinott", lambda z: z + 3 * z[0], {}, "share random numbers"),
        ("bechhofer", lambda z: z * [[1], [1], [4]], {}, "differs from that of the other"),
        ("paulson", lambda z: 3 * z, {"standard_deviation": 1}, "differs from the given"),
    ],
)
def test_contradicted_assumptions_are_reported(method, make, options, phrase):
    z = np.random.default_rng(1).standard_normal((3, 40))
    assert any(phrase in warning for warning in rank(make(z), method, indifference=1, **options).warnings)
    assert not rank(z, method, indifference=1, **options).warnings


def test_correlation_that_a_procedure_ignores_is_reported():
    runs = lfilter([1, 0, 0.9], [1, -0.5], np.random.default_rng(1).standard_normal((2, 500)))
    assert any("correlated" in w for w in run_ranked(runs, "rinott", indifference=1).warnings)
    assert any("does not fit" in w for w in run_ranked(runs, "dudewicz-zaino", indifference=1).warnings)


@pytest.mark.parametrize(
    "options", [{}, {"best": "min"}, {"best": "low", "indifference": 1}, {"best": "min", "indifference": 0}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValidationError):
        advance_all([replicated(0, [1, 2])], "rank", "rinott", **options)


def test_mcb_gives_up_pairing_rather_than_run_a_field_of_losers():
    table = least_favourable(np.random.default_rng(1), [2] * 30, 0.1, common=1)
    table[:-2] -= 50
    result, counts, _ = follow(table, 30, "mcb", indifference=0.5)
    assert "paired" in rank(table[:, :30], "mcb").workings[0]
    assert result.ok
    assert set(counts[:-2]) == {30}
