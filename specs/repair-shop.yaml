# Which layout of a repair shop gets units through soonest: one slow station, or two or three
# faster ones in tandem? The output is from a SimPy model at load 0.5 that opens with 25 units
# waiting. The exact long-run means are 2.00, 1.33 and 1.20 (Dickinson 1983, section 4.1).
name: repair-shop

data:
  files: data/repair-shop.csv.gz  # a path, glob or list, relative to this file
  scenario: layout                # each role is inferred if it is left out
  replication: rep
  time: clock
  values: [sojourn]

steps:                            # each uses `method: auto`; `halfwidth methods` lists the others
  - task: batch                   # how many observations make a roughly normal mean
  - task: truncate                # where the warm-up ends
  - task: variance                # how uncertain the mean is, given the correlation
  - task: stop                    # how much more to simulate
    relative_precision: 0.05
  - task: estimate
    confidence: 0.95
  - task: rank
    best: min
    indifference: 0.1             # the smallest difference worth finding
    probability: 0.95

schedule: {cron: "0 6 * * *", timezone: UTC}  # used by `halfwidth serve`
