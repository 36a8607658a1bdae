# How many failures must be simulated to know a machine's mean life to within an hour? The life is
# exponential with a mean of 9 hours, as in Table I of Cooley (1976). The run is lengthened until
# both her two-stage rule and Fishman's sequential one are satisfied.
name: cooley

data:
  simulator:
    function: models/reliability.py:times_between_failures
    parameters: {part_lives: [18, 27, 54]}
    replications: 1
    length: 50

steps:
  - id: fishman
    task: stop
    method: fishman
    precision: 1          # a half-width: her d is 2
    confidence: 0.9
    unimodal: true        # for skewed data
  - task: stop
    method: cooley
    precision: 1
    confidence: 0.9
    assurance: 0.9        # the chance that the interval is that narrow
    pilot: 50
  - task: estimate        # the chi-square interval, on the second stage alone
    method: cooley
