# Planning a tolerance interval before there are any data, as Chen and Yang do. Each step is given
# three of sample size, factor, coverage and confidence, and finds the fourth.
name: chen-yang-plan

steps:
  - id: factor            # exact: the mirror image of a row of their Table 1
    task: tolerance
    method: normal
    side: lower
    n: 50
    coverage: 0.9
    confidence: 0.9
  - id: sample-size       # by retrospective approximation, for the Johnson curve of their figures
    task: tolerance
    method: monte-carlo
    skewness: 4
    kurtosis: 35
    side: lower
    factor: 1
    coverage: 0.85
    confidence: 0.9
  - id: coverage
    task: tolerance
    method: monte-carlo
    skewness: 4
    kurtosis: 35
    side: lower
    n: 10
    factor: 1
    confidence: 0.9
  - id: extremes          # how many values, if the smallest and largest are to be the limits
    task: tolerance
    method: distribution-free
    depth: 1
    coverage: 0.95
    confidence: 0.95
