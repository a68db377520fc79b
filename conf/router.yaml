# A Pitstop router. docs/router.md explains every key.
# Check this file with `pitstop run --check -c FILE`; SIGHUP makes a running router read it again.

# A listener that is left out is off. To reach other machines, use 0.0.0.0:6363 and set `allow`.
listen:
  udp: 127.0.0.1:6363
  tcp: 127.0.0.1:6363
  unix: /run/nfd/nfd.sock
  # Whoever can open the socket can manage the router.
  unix_mode: "0666"
  # The dashboard and /metrics.
  #http: 127.0.0.1:9363
  # Find the other routers on these interfaces, and learn routes from them.
  #lan: [eth0]
  # For applications in a browser.
  #websocket: 127.0.0.1:9696

cs:
  # `pitstop policies` lists them. Parameters follow the name: a2lfu:alpha=0.4
  policy: lru
  # Entries, or a size such as 64MiB.
  capacity: 65536
  # Other policies to run on the same requests, for `pitstop ctl cs compare`.
  #shadows: [pi-crepl, a2lfu, lru@1000]

#routes:
#  - prefix: /video
#    via: udp://192.0.2.1:6363
#    cost: 10

# Settings for the link to a peer. A route alone needs no entry here.
#faces:
#  - uri: udp://192.0.2.1:6363
#    mtu: 1420
#    delay: 10ms
#    reliability: true

#strategies:
#  - prefix: /sync
#    strategy: multicast

# The addresses that may become faces by speaking first. Without this key, all may.
#allow: [127.0.0.0/8, 192.0.2.0/24]

# Which remote peers may register which prefixes for themselves. Without this key, none may.
#remote_registration:
#  - prefix: /lab
#    from: 192.0.2.0/24

# Which keys may change what. Without this key, every local face may change everything.
#authorize:
#  - certificate: operator.cert
#    privileges: [faces, fib, cs, strategy-choice]
