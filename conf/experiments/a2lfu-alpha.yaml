title: "A²LFU: the weight α"
description: >
  The paper's three weights of frequency against pheromone, on the stream of a2lfu-shift.
simulate: true
topology: line:1
workload:
  zipf: {contents: 10000, s: 0.9}
  requests: 100000
  shift_at: 50000
  timeline_window: 1000
policies: [lru, lfu, a2lfu]
sweep:
  a2lfu.alpha: [0.4, 0.6, 0.8]
capacities: [50, 100, 200, 400]
seeds: 1-5
