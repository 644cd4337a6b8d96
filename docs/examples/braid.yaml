# A router with two links to other Braid routers and one network of hosts. Adapt it, save it as
# /etc/braid/braid.yaml, and run `braid-dp --check`. configuration.md describes every key.
router:
  name: r1
  id: 10.255.0.1              # unique in the network
  group: braid                # braid-cp runs as this group, and its members may use braidctl

dataplane:
  workers: [2, 3]             # CPUs that do nothing but poll

interfaces:
  - name: to-r2               # links between Braid routers need no addresses
    device: "0000:3b:00.0"
  - name: to-r3
    device: "0000:3b:00.1"
    bandwidth: 2G             # a leased line, slower than its port
  - name: lan
    device: "0000:5e:00.0"
    role: edge
    addresses: [192.0.2.1/24, "2001:db8:1::1/64"]

routing:
  algorithm: lbra
  distribution: tree

# The same on every router:
#   (umask 027; head -c 32 /dev/urandom | base64 > /etc/braid/keys; chgrp braid /etc/braid/keys)
key-file: keys
