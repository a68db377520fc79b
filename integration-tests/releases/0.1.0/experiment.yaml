format_version: 1
title: A small experiment
simulate: true
topology:
  links:
    - {between: [home, edge], delay: 2ms}
    - {between: [edge, origin], bandwidth: 10Mbps, cost: 5}
links: {delay: 5ms}
consumers: [home]
producers: [origin]
nodes:
  origin: {policy: fifo, capacity: 4KiB}
producer: {size: 512, delay: 1ms}
workload:
  zipf: {contents: 100, s: 0.9, q: 0.8}
  requests: 1200
  warmup: 200
  shift_at: 600
  timeline_window: 200
  window: 2
policies: [lru, "a2lfu:alpha=0.4"]
baseline: lru
capacities: [10]
seeds: 1-2
sweep:
  zipf.s: [0.7, 1.1]
published:
  - {label: A paper, policy: lru, metric: hit_ratio, values: {10: 0.3}}
