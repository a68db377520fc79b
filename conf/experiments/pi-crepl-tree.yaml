title: "PI-CREPL: the tree"
description: >
  Seven nodes and one namespace, as the paper states. It does not state the roles or the link
  delays, so only the order of the policies can be compared.
simulate: true
topology: tree:2x3
links: {delay: 1ms}
workload:
  zipf: {contents: 500, s: 1.2, q: 0.8}
  requests: 40000         # 100 s at each of the four leaves
  rate: 100
# With the paper's fixed rewards, PI-CREPL equals pit-repl:history=8. The learned model is Pitstop's.
policies: [priority-fifo, lru, pit-repl, "pit-repl:count_hits=false", "pit-repl:history=8", pi-crepl]
capacities: [10, 20, 30, 40, 50, 60, 70, 80, 90, 100]
seeds: 1-8
