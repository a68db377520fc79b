title: "PI-CREPL: the line"
description: >
  Eight nodes and several namespaces, as the paper states. It does not state how many, or where
  they are asked for, so only the order of the policies can be compared with its Table 9. Here
  each of the eight routers has a consumer and a producer.
simulate: true
topology: line:8
consumers: all
producers: all
links: {delay: 10ms}
workload:
  zipf: {contents: 500, s: 1.2, q: 0.8}
  requests: 80000         # 100 s at each router
  rate: 100
# With the paper's fixed rewards, PI-CREPL equals pit-repl:history=8. The learned model is Pitstop's.
policies: [priority-fifo, lru, pit-repl, "pit-repl:count_hits=false", "pit-repl:history=8", pi-crepl]
capacities: [10, 20, 30, 40, 50, 60, 70, 80, 90, 100]
seeds: 1-8
