title: CCEP against LCE, ProbCache and MAGIC, from cold caches
description: >
  The paper's four Zipf values and four cache sizes on GEANT, with a consumer at every router and
  a random home for each content. Its own figures come from traces that we lack, so compare
  the order and the ratios. Filling the caches is part of every figure; ccep-warm leaves it out.
simulate: true
topology: geant
links: {delay: 5ms}
workload:
  zipf: {contents: 100000, s: 1.1}
  requests: 150000
sweep:
  zipf.s: [0.65, 1.1, 1.5, 2.0]
policies: [lru, lru+probcache, lru+magic, ccep]     # lru alone leaves a copy everywhere: LCE
capacities: [200, 400, 600, 800]                    # the paper's 2 to 8 GB of 10 MB contents
seeds: 1-3
