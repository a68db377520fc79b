title: "A²LFU: a shift in popularity"
description: >
  One cache under Zipf traffic whose ranks are dealt anew halfway. The paper gives no values for
  its stream, so these are ours.
simulate: true
topology: line:1
workload:
  zipf: {contents: 10000, s: 0.9}
  requests: 100000
  shift_at: 50000
  timeline_window: 1000
policies: [lru, lfu, random, a2lfu]
capacities: [50, 100, 200, 400]
seeds: 1-5
