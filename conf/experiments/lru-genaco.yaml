# Needs a log with sizes:  pitstop compare lru-genaco --trace access.log
title: LRU-GENACO against its baselines
description: >
  One cache on the log that you give. The paper used the IRCache proxy logs, in Squid's format.
  A router caches 8,000-byte segments; `pitstop replay` caches whole objects, as the paper does.
simulate: true
topology: line:1
producer: {delay: 20ms}     # where the log has no fetch time
workload:
  window: 1
policies: [lru, lfu, lfuda, fifo, size, gds, gdsf, lru-genaco]
capacities: [1MiB, 4MiB, 16MiB, 64MiB]
seeds: 1
