"""Other people's tables. Each figure is the one recorded with the sample files."""

import numpy as np
import pytest
from table_files import contents, read, shape


def chosen(reading, metric, **labels):
    return [
        s for s in reading.series if s.metric == metric and all(getattr(s, k) == v for k, v in labels.items())
    ]


@pytest.mark.parametrize(
    ("name", "metric", "labels", "kind", "runs", "n", "mean"),
    [
        ("simpy/patient.csv", "q_time_nurse", {"replication": "0"}, "tally", (1, 5), 403, 2.043788),
        ("simpy/interval.csv", "utilisation", {"replication": "0"}, "tally", (1, 5), 30, 0.608333),
        ("simpy/run.csv", "mean_q_time_nurse", {}, "summary", (1, 5), 5, 2.114432),
        ("simpy/scenario.csv", "mean_q_time_nurse", {"scenario": "0"}, "summary", (4, 3), 3, 0.539726),
        ("simpy/replications.csv", "mean_time_with_nurse", {}, "summary", (1, 40), 40, 9.991279),
        ("simmer/base_run_results.csv", "mean_waiting_time_nurse", {}, "summary", (1, 10), 10, 0.046651),
        (
            "simmer/scenario_results.csv",
            "mean_waiting_time_nurse",
            {"scenario": "1"},
            "summary",
            (4, 3),
            3,
            0.306621,
        ),
        ("wide-csv/QTime_WelchData.csv", "value", {"replication": "1"}, "tally", (1, 3), 2500, 1.891988),
        ("wide-csv/replications_transfers.csv", "value", {"scenario": "2"}, "summary", (1051, 50), 50, 33.58),
        ("plain-series/T_nvt_traj.txt", "value", {}, "tally", (1, 1), 10000, 0.106268),
    ],
)
def test_facts_hold_with_no_options(samples, name, metric, labels, kind, runs, n, mean):
    reading = read(samples / name)
    kinds, scenarios, replications = shape(reading)
    found = np.concatenate([series.values for series in chosen(reading, metric, **labels)])
    assert (kinds[metric], (len(scenarios), len(replications)), len(found)) == (kind, runs, n)
    assert found.mean() == pytest.approx(mean, abs=5e-7)
    assert contents(read(samples / name, **reading.options)) == contents(reading)


def test_bookkeeping_is_not_data(samples):
    assert list(shape(read(samples / "simpy/patient.csv"))[0]) == ["q_time_nurse", "time_with_nurse"]
    assert list(shape(read(samples / "simpy/interval.csv"))[0]) == ["utilisation", "queue_length"]
    assert len(shape(read(samples / "simpy/replications.csv"))[0]) == 3
    assert read(samples / "simpy/scenario.csv").series[0].factors == {
        "patient_inter": 3,
        "number_of_nurses": 6,
    }


def test_ward_designs_get_their_factors(samples):
    reading = read(samples / "wide-csv/replications_transfers.csv", lookup="doe.csv")
    beds = {series.scenario: series.factors["Total beds"] for series in reading.series}
    assert np.mean(list(beds.values())) == pytest.approx(49.433873, abs=1e-6)
    assert len(beds) - len({series.scenario for series in reading.series if series.values.any()}) == 43
