# What `pitstop compare` runs with no arguments. docs/experiments.md lists every key.
title: The headline policies
description: >
  Seven routers in a binary tree, with a consumer at each leaf and the producer at the root.
  Every policy gets the same requests, from a cold cache.
topology: tree:2x3
producer:
  delay: 1ms
workload:
  zipf: {contents: 2000, s: 0.9, q: 0.8}
  requests: 10000         # in all, over the four consumers
  window: 4               # Interests in flight for each
# PI-CREPL is pit-repl:history=8 and a learned model, which is Pitstop's and not its paper's.
policies: [lru, fifo, pit-repl, "pit-repl:history=8", pi-crepl, a2lfu, ccep]
capacities: [50]
seeds: [1, 2, 3]
