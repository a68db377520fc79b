title: "PI-CREPL: the line"
description: >
  Eight nodes and several namespaces, as the paper states. It does not state how many, or where
  they are asked for, so only the order of the policies can be compared with its Table 9. Here
  four namespaces have a producer and a popularity of their own, and every router asks for all.
simulate: true
topology: line:8
consumers: all
links: {delay: 10ms}
groups:                   # together the paper's 500 contents, at 100 a second for 100 s
  a: {prefix: /a, producers: r1, zipf: {contents: 125, s: 1.2, q: 0.8}, rate: 40, stop: 100s}
  b: {prefix: /b, producers: r3, zipf: {contents: 125, s: 1.2, q: 0.8}, rate: 30, stop: 100s}
  c: {prefix: /c, producers: r6, zipf: {contents: 125, s: 1.2, q: 0.8}, rate: 20, stop: 100s}
  d: {prefix: /d, producers: r8, zipf: {contents: 125, s: 1.2, q: 0.8}, rate: 10, stop: 100s}
# With the paper's fixed rewards, PI-CREPL equals pit-repl:history=8. The learned model is Pitstop's.
policies: [priority-fifo, lru, pit-repl, "pit-repl:count_hits=false", "pit-repl:history=8", pi-crepl]
capacities: [10, 20, 30, 40, 50, 60, 70, 80, 90, 100]
seeds: 1-8
