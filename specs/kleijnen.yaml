# How does the time to finish a lot depend on its size and on the time for each item? The true mean
# is 15 + items * item_minutes, and the variance differs twelvefold over the design, so the points
# are replicated by Kleijnen and Van Groenendaal's two-stage rule. For their sequential one, add
#   --set stop.method=kleijnen-sequential
name: kleijnen

data:
  simulator:
    function: models/production_lot.py:lot_time
    grid:
      items: [10, 20, 30]
      item_minutes: [1, 2]
    replications: 10      # the pilot

steps:
  - task: stop
    method: kleijnen-two-stage
  - task: metamodel
    method: ols
    terms: [items, item_minutes, items*item_minutes]
    confidence: 0.95
