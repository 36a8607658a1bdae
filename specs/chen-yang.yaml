# Do 95% of casings hold a pressure of 58? Their strength is Weibull with shape 10, which is skewed
# to the left, and in truth 96.6% of them do. Casings are added until Chen and Yang's procedure for a
# specification limit settles the question. chen-yang-plan.yaml plans such a sample with no data.
name: chen-yang

data:
  simulator:
    function: models/reliability.py:burst_pressure
    parameters: {welds: 8, strength: 100, shape: 10}
    replications: 60

steps:
  - id: specification
    task: tolerance
    method: monte-carlo
    distribution: weibull_min
    parameters: [10]
    side: lower
    limit: 58
    coverage: 0.95
    confidence: 0.95
  - id: weibull           # the pressure that 95% of casings hold, given their shape
    task: tolerance
    method: monte-carlo
    distribution: weibull_min
    parameters: [10]
    side: lower
    coverage: 0.95
  - id: any-shape         # the same, assuming nothing
    task: tolerance
    method: distribution-free
    side: lower
    coverage: 0.95
