# The last of three routers in a line. It needs no route, since the producer registers here.
listen:
  udp: 127.0.0.1:7003
  unix: origin.sock
cs:
  policy: ccep
  capacity: 200
