title: CCEP against LCE, ProbCache and MAGIC, with warm caches
description: >
  The experiment ccep, counted only after the caches have filled.
simulate: true
topology: geant
links: {delay: 5ms}
workload:
  zipf: {contents: 100000, s: 1.1}
  requests: 1150000
  warmup: 1000000
sweep:
  zipf.s: [0.65, 1.1, 1.5, 2.0]
policies: [lru, lru+probcache, lru+magic, ccep]     # lru alone leaves a copy everywhere: LCE
capacities: [200, 800]
seeds: 1-3
