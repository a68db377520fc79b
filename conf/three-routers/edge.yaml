# The first of three routers in a line: consumer - edge - middle - origin - producer.
# docs/router.md has the commands to run them.
listen:
  udp: 127.0.0.1:7001
  unix: edge.sock
  http: 127.0.0.1:9363
cs:
  policy: ccep
  capacity: 200
  shadows: [lru, a2lfu, pi-crepl]
routes:
  - prefix: /video
    via: udp://127.0.0.1:7002
faces:
  - uri: udp://127.0.0.1:7002
    delay: 2ms
