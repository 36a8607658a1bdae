"""What Halfwidth replaces: pandas and kim-convergence, storing nothing."""

import sys

from kim_convergence.ucl import mser_m, n_skart_ci


def interval(values):
    _, cut = mser_m(values)
    return n_skart_ci(values[cut:])


if __name__ == "__main__":
    import pandas as pd

    output = pd.read_csv(sys.argv[1])
    for labels, waits in output.groupby(["scenario", "replication"])["wait"]:
        print(labels, interval(waits.to_numpy()))
