# Dickinson's six (s, S) inventory policies (1983, section 4.2) as a closed loop. The exact yearly
# costs are 42.17, 40.66, 36.45, 34.35, 35.13 and 37.89, in the order below.
name: inventory

data:
  simulator:
    function: models/inventory.py:simulate
    scenarios:
      (2,6): {reorder_point: 2, order_up_to: 6}
      (3,5): {reorder_point: 3, order_up_to: 5}
      (3,6): {reorder_point: 3, order_up_to: 6}
      (4,6): {reorder_point: 4, order_up_to: 6}
      (5,6): {reorder_point: 5, order_up_to: 6}
      (6,6): {reorder_point: 6, order_up_to: 6}
    replications: 1  # one long run of each, which is lengthened as the thesis's last one is
    length: 100      # years
    budget: {observations: 200_000}

steps:
  - task: truncate
  - task: variance
  - task: estimate
  - task: rank
    best: min
    indifference: 0.75
    probability: 0.85
