# The second of three routers in a line.
listen:
  udp: 127.0.0.1:7002
  unix: middle.sock
cs:
  policy: ccep
  capacity: 200
routes:
  - prefix: /video
    via: udp://127.0.0.1:7003
faces:
  - uri: udp://127.0.0.1:7003
    delay: 10ms
