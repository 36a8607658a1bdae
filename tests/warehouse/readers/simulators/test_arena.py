import numpy as np
import pandas as pd
import pytest
from simulator_files import FILES, edited, kinds, labels, means, read, said, saved


def export(folder, runs):
    rows = [
        f"{time!r},{value!r}"
        for number, (times, values) in enumerate(runs, 1)
        for time, value in [*zip(times.tolist(), values.tolist(), strict=True), (-number, 0)]
    ]
    return saved(folder / "a.csv", '"Data item:","X"\n\nTime,Observation\n' + "\n".join(rows) + "\n")


def test_changes_of_state_are_weighted_by_time():
    reading = read("arena-level.csv")
    assert kinds(reading) == {"Oven Queue": "level"}
    assert means(reading, "Oven Queue") == [(3 + 2 * 2 + 3.5) / 10, 0.75]
    assert "weighted by time" in said(reading)
    assert "--value" in said(reading)
    assert not reading.warnings


def test_waits_that_start_at_time_zero_are_not():
    reading = read("arena-tally.csv")
    assert kinds(reading) == {"Wait": "tally"}
    assert means(reading, "Wait") == [0.75, 0.5]
    assert "--level" in said(reading)


def test_the_user_overrules_either_way():
    counted = read("arena-level.csv", values="Oven Queue")
    assert means(counted, "Oven Queue") == [1, 1 / 3]
    assert "looks like a state" in counted.warnings[0]
    assert means(read("arena-tally.csv", levels="Wait"), "Wait") == [2.25 * 2 / 6.5, 0]
    assert means(read("arena-level.csv", end_time=20), "Oven Queue") == [20.5 / 20, 7.5 / 20]


@pytest.mark.parametrize("warm_up", [0, 50])
def test_a_queue_and_its_waits_are_told_apart(tmp_path, warm_up):
    rng = np.random.default_rng(5)
    lengths, stays = [], []
    for _ in range(3):
        arrivals = np.cumsum(rng.exponential(1, 1500))
        leave, departures = 0, []
        for arrival in arrivals:
            departures.append(leave := max(leave, arrival) + rng.exponential(0.7))
        times = np.concatenate([[0], arrivals, departures])
        order = np.argsort(times)
        times, counts = times[order], np.cumsum(np.array([0] + [1] * 1500 + [-1] * 1500)[order])
        first, last = np.searchsorted(times, [warm_up, 1000], "right")
        lengths.append((np.maximum(times[first - 1 : last], warm_up), counts[first - 1 : last]))
        stays.append((np.array(departures)[100:], (departures - arrivals)[100:]))
    reading = read(export(tmp_path, lengths))
    assert means(reading, "X") == [np.average(x, weights=np.diff(t, append=1000)) for t, x in lengths]
    assert kinds(read(export(tmp_path, stays))) == {"X": "tally"}


def test_a_replication_without_its_end_marker_is_warned_of(tmp_path):
    assert (
        "replication 2 has no end marker"
        in read(edited(tmp_path, "arena-level.csv", "-2,-1\n", "")).warnings[0]
    )


def test_summary_statistics():
    reading = read("arena-statistics.csv")
    assert set(kinds(reading).values()) == {"summary"}
    assert means(reading, "Loaf.TotalTime") == [1.25, 2.75, 3.25]
    assert labels(reading) == {(None, "1"), (None, "2"), (None, "3")}


def test_the_report_without_its_summary_across_replications():
    reading = read("arena-report.out")
    assert {metric: means(reading, metric) for metric in kinds(reading)} == {
        "Big Loaf.TotalTime": [12.5, 13.5],
        "Cake.TotalTime": [None, None],
        "Oven 1.Utilization": [0.25, 0.75],
        "Burnt": [1, 2],
        "System.NumberOut": [40, 44],
    }


def test_summary_statistics_in_a_workbook(tmp_path):
    pd.read_csv(FILES / "arena-statistics.csv").to_excel(tmp_path / "a.xlsx", index=False)
    assert means(read(tmp_path / "a.xlsx"), "Loaf.TotalTime") == [1.25, 2.75, 3.25]
