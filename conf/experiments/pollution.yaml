title: Cache pollution
description: >
  Viewers at the four leaves of a tree ask for popular contents. From 20 s to 40 s, one more
  consumer asks as fast as all of them together, for contents that nobody else wants. Read the
  viewers' own hit ratio, since the overall one counts the polluter's requests too.
simulate: true
topology: tree:2x3
links: {delay: 2ms}
groups:
  viewers:
    prefix: /news
    zipf: {contents: 10000, s: 0.9}
    rate: 100
    arrivals: poisson
    warmup: 8000
    stop: 60s
  polluter:
    at: r4
    prefix: /junk
    zipf: {contents: 100000, s: 0}
    rate: 400
    arrivals: poisson
    start: 20s
    stop: 40s
policies: [lru, lru+lcd, lfu, a2lfu, s3-fifo, w-tinylfu]
capacities: [200]
seeds: 1-5
