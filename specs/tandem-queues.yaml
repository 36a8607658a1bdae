# Dickinson's tandem queues (1983, section 4.1) as a closed loop: the SimPy model runs until the
# ranking holds. The exact mean sojourns are 2.00, 1.33 and 1.20. For the thesis's heavier load,
# where they are 5.00, 1.67 and 1.36, add
#   --set data.simulator.parameters.load=0.8 --set rank.indifference=0.3 --set rank.probability=0.9
name: tandem-queues

data:
  simulator:
    function: models/repair_shop.py:simulate  # needs SimPy
    scenarios:
      one-slow: {stations: 1}
      two-medium: {stations: 2}
      three-fast: {stations: 3}
    parameters: {load: 0.5}
    replications: 16                          # the thesis's first stage: 16 runs of 100 units
    length: 100
    budget: {observations: 5_000_000}

steps:
  - task: truncate
  - task: variance
  - task: estimate
  - task: rank
    best: min
    indifference: 0.1
    probability: 0.95
