title: "PI-CREPL: Table 8"
description: >
  The paper's traffic on one cache, which is the set-up that its FIFO and LRU columns match.
simulate: true
topology: line:1
workload:
  zipf: {contents: 500, s: 1.2, q: 0.8}
  requests: 10000
  rate: 100
# With the paper's fixed rewards, PI-CREPL equals pit-repl:history=8. The learned model is Pitstop's.
policies: [priority-fifo, lru, pit-repl, "pit-repl:count_hits=false", "pit-repl:history=8", pi-crepl]
capacities: [10, 20, 30, 40, 50, 60, 70, 80, 90, 100]
seeds: 1-8
published:
  - label: Table 8, Priority FIFO
    policy: priority-fifo
    metric: hit_ratio
    values: {10: 0.2604, 20: 0.3909, 30: 0.4682, 40: 0.5258, 50: 0.5686,
             60: 0.6021, 70: 0.6343, 80: 0.6585, 90: 0.6787, 100: 0.6966}
  - label: Table 8, LRU
    policy: lru
    metric: hit_ratio
    values: {10: 0.3056, 20: 0.455, 30: 0.5385, 40: 0.5915, 50: 0.6329,
             60: 0.6657, 70: 0.6941, 80: 0.7163, 90: 0.7336, 100: 0.7492}
  - label: Table 8, PIT-REPL
    policy: pit-repl
    metric: hit_ratio
    values: {10: 0.2143, 20: 0.4004, 30: 0.4969, 40: 0.5592, 50: 0.6051,
             60: 0.6385, 70: 0.6716, 80: 0.6965, 90: 0.7158, 100: 0.7319}
  - label: Table 8, PI-CREPL
    policy: pi-crepl
    metric: hit_ratio
    values: {10: 0.362, 20: 0.5426, 30: 0.6221, 40: 0.6714, 50: 0.7076,
             60: 0.7328, 70: 0.7544, 80: 0.7724, 90: 0.7865, 100: 0.7997}
