# The repair shop analysed exactly as Dickinson (1983, section 4.1) prints it: 16 pilot runs of 100
# units from an empty shop, batches of at most 3, and the last run alone for the later steps.
# The thesis then resumes that run for as long as `rank` asks; on this stored pilot, expect
# `needs data`. repair-shop.yaml is the chain to copy for real work.
name: repair-shop-thesis

data:
  files: data/repair-shop-thesis.csv.gz
  scenario: layout
  replication: rep
  time: clock
  values: [sojourn]

steps:
  - task: batch                 # WILK
    method: shapiro-wilk
    significance: 0.1
    max_size: 3
    on_rejection: refuse
  - task: truncate              # IBZERO
    method: dickinson
    significance: 0.1
    degree: stepwise
    max_batches: null
    last_replication: true
    confirm: false
  - task: variance              # WELCH
    method: heidelberger-welch
    degree: stepwise
    max_batches: null
    last_replication: true
  - task: stop
    precision: 0.1
  - task: estimate
    method: student
  - task: rank                  # NOWAIT
    method: dickinson
    best: min
    indifference: 0.1
    probability: 0.95
