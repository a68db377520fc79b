listen: {udp: 0, tcp: 0, unix: sock, unix_mode: "0600", http: 0}
format_version: 1
cs:
  policy: pi-crepl:interval=50:fade=0.5:discount=0.8:keep_reward=4:evict_reward=2
  placement: lce
  capacity: 20
  seed: 7
  shadows: [lru, "a2lfu:alpha=0.4@1MiB"]
  shadow_sampling: 100%
faces:
  - {uri: "udp://127.0.0.1:9", mtu: 1420, delay: 10ms, loss: 1%, bandwidth: 10Mbps}
routes:
  - {prefix: /video, via: "udp://127.0.0.1:9", cost: 10}
strategies:
  - {prefix: /sync, strategy: multicast}
allow: [127.0.0.0/8]
remote_registration:
  - {prefix: /lab, from: 127.0.0.0/8}
limits: {pit_interests: 1000, faces: 100}
