# How busy is Able in the first two hours? As in Example 11.12 of Banks et al., replications are
# added until the utilisation is known to within 0.04. Each run has a natural end, so nothing is cut.
name: banks

data:
  simulator:
    function: models/counter.py:able_utilisation
    parameters: {minutes: 120}
    replications: 10      # the book starts from 4, which stops too early more often

steps:
  - task: variance
    method: replications
  - task: stop
    method: replications
    precision: 0.04
    confidence: 0.95
  - task: estimate
    method: student
  - id: overworked        # the chance that a run's utilisation passes 85%
    task: estimate
    of: proportion
    above: 0.85
  - id: busy-day          # the utilisation that 80% of runs stay within
    task: estimate
    of: quantile
    p: 0.8
