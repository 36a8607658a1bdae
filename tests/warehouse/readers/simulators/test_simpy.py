import random

import pandas as pd
import simpy
from simulator_files import kinds, means, read, saved


def clinic(run, nurses):
    """SimPy has no format of its own. These are the records that its users keep."""
    rng, env, rows = random.Random(run), simpy.Environment(), []
    desk = simpy.Resource(env, nurses)

    def visit(number):
        arrival = env.now
        with desk.request() as turn:
            yield turn
            wait = env.now - arrival
            yield env.timeout(rng.expovariate(1.2))
        rows.append((nurses, run, number, arrival, wait, env.now))

    def arrivals():
        for number in range(150):
            yield env.timeout(rng.expovariate(1))
            env.process(visit(number))

    env.process(arrivals())
    env.run()
    return pd.DataFrame(
        rows, columns=["nurses", "run", "patient_id", "arrival_time", "wait", "departure_time"]
    )


def test_records_of_a_model(tmp_path):
    frame = pd.concat(clinic(run, nurses) for nurses in (1, 2) for run in range(3))
    reading = read(saved(tmp_path / "patients.csv", frame.to_csv()))
    assert kinds(reading) == {"wait": "tally"}
    assert means(reading, "wait") == frame.groupby(["nurses", "run"]).wait.mean().tolist()
