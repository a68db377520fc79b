title: Videos of 10 MB
description: >
  Contents of the CCEP paper's size, each fetched as 1,250 segments over links of 1 Gbit/s. A
  request is a hit only if every segment was cached, so read the byte hit ratio beside it.
simulate: true
topology: tree:2x3
links: {delay: 2ms, bandwidth: 1Gbps}
producer: {size: 10MB}
workload:
  zipf: {contents: 100, s: 1.1}
  rate: 0.5
  arrivals: poisson
  requests: 300
  warmup: 60
policies: [lru, lru+lcd, lru+probcache, ccep]
capacities: [5%]          # five videos at each router
seeds: 1-3
