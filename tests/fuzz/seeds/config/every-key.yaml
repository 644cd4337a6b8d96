router: {name: r1, id: 10.255.0.1, run-dir: run, group: braid, log-level: debug}
dataplane: {workers: [1, 2], idle: sleep, eal: [--no-pci], rx-descriptors: 512, tx-descriptors: 512,
  max-routes: 1000, max-groups: 100, icmp-rate: 10, neighbor-reachable: 5s, neighbor-retransmit: 1s,
  telemetry: yes, host-stack: true}
interfaces:
  - {name: a, device: net_null0, addresses: [10.0.0.1/30, "fd00::1/64"], role: edge, mtu: 9000,
     neighbors: [{address: 10.0.0.2, mac: "02:00:00:00:00:02"}], twin: tap0}
  - {name: b, device: net_null0, vlan: 2, bandwidth: 10G, cost: 5, broadcast-cost: 2,
     mac: "02:00:00:00:00:01", addresses: 10.0.1.1/24, liveness: {interval: off}}
routing: {algorithm: spf, distribution: gossip, hop-limit: auto, hello-interval: 1s, hold-time: 3s,
  grace-time: 1min, batch-interval: auto, digest-interval: 2s, settle-time: 0,
  gossip-probability: 0.5, damping: off}
liveness: {interval: 10ms, multiplier: 3}
routes-file: static.routes
key-file: keys
announce: {static: [0.0.0.0/0], imported: [10.0.0.0/8+]}
kernel: {import-table: main, export-table: 100, export-metric: 50, export: [10.0.0.0/8+],
  export-except: 10.1.0.0/16, export-source: [], import-metric: [{prefixes: "::/0", metric: 5}, 9]}
metrics: {listen: "[::1]:9469"}
