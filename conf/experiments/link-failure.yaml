title: A link fails and comes back
description: >
  Two ways lead from the consumer to the producer. The faster is cut from 10 s to 20 s, and nobody
  is told. Routing notices after 3 s. Until then, best-route finds the other way only when the
  consumer asks again, and asf finds it by itself.
simulate: true
topology:
  links:
    - {between: [home, fast], delay: 2ms}
    - {between: [fast, origin], delay: 5ms}
    - {between: [home, slow], delay: 10ms}
    - {between: [slow, origin], delay: 20ms, cost: 2}
consumers: [home]
producers: [origin]
workload:
  zipf: {contents: 5000, s: 0.9}
  rate: 500
  arrivals: poisson
  requests: 20000
  warmup: 5000
  timeout: 1s
  retries: 1
events:
  - {at: 10s, down: [fast, origin]}
  - {at: 20s, up: [fast, origin]}
reroute_after: 3s
sweep:
  strategy: [best-route, asf]
policies: [lru, s3-fifo]
capacities: [200]
seeds: 1-5
