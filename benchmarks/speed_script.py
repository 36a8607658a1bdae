"""What Halfwidth replaces: pandas and kim-convergence, storing nothing."""

import sys

import pandas as pd
from peers import kim_convergence

groups = pd.read_csv(sys.argv[1]).groupby(["scenario", "replication"])["wait"]
for interval in kim_convergence(waits.to_numpy() for _, waits in groups):
    print(interval)
