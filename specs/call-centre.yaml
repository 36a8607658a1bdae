# How long do callers wait with three or four agents? A Ciw model runs until both means are known to
# within 0.15 minutes. By Erlang's C formula they are 0.889 and 0.174.
name: call-centre

data:
  simulator:
    function: models/call_centre.py:simulate  # needs Ciw
    grid: {agents: [3, 4]}
    parameters: {calls_a_minute: 1, minutes_a_call: 2}
    replications: 5
    length: 2000                              # minutes
    budget: {time: 10m}
  time: exit_date                             # the returned records are read as a file's rows would be
  values: [waiting_time]

steps:
  - task: truncate
  - task: stop
    precision: 0.15
  - task: estimate
