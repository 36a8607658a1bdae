# How many of eight machines are down on average with one repair crew, and with two? The simulator is
# an external command that prints CSV. The exact time averages are 1.383 and 0.786.
name: machines

data:
  simulator:
    command: ["{python}", models/machines.py, "--seed={seed}", "--hours={length}", --machines=8, "--crews={crews}"]
    grid: {crews: [1, 2]}
    replications: 4
    length: 1000
    common_random_numbers: true
    timeout: 5m
    budget: {replications: 200}
  time: hour
  levels: [broken]  # weighted by how long each value holds

steps:
  - task: truncate
  - task: stop
    relative_precision: 0.1
  - task: estimate
