# A topology for braid-lab and braid-sim with most keys. Only `links` or `segments` is needed.
name: campus

defaults:                   # for every link and segment
  bandwidth: 1G
  delay: 1ms

routers:                    # fixes their order; without this list, the links name the routers
  - {name: core1, x: 0, y: 2}
  - {name: core2, x: 3, y: 2}
  - {name: library, x: -1, y: 0}
  - {name: labs, x: 1.5, y: 0}
  - {name: dorms, x: 4, y: 0}

links:
  - [core1, library]                                  # all defaults
  - [core1, labs, 2.5G]                               # with a bandwidth
  - {from: core1, to: core2, bandwidth: 10G, mtu: 9000, role: data}
  - {from: core1, to: core2, bandwidth: 10G, mtu: 9000}         # a parallel link
  - {from: core1, to: core2, bandwidth: 100M, role: control}    # for the protocol only
  - {from: core2, to: labs, cost: 500, broadcast-cost: 20, delay: 250us}
  - {from: core2, to: dorms, bandwidth: [1G, 200M]}   # there, and back

segments:                   # switches with several routers on them
  - name: backup-lan
    bandwidth: 100M
    routers: [library, labs, {router: dorms, bandwidth: 1G}]
