# The border with the 500M uplink. routes.md explains the site.
router: {name: west, id: 10.255.0.3, group: braid}
interfaces:
  - {name: to-core, device: "0000:3b:00.0"}
  - {name: to-east, device: "0000:3b:00.1"}
  - {name: wan, device: "0000:5e:00.0", role: edge, addresses: [10.12.0.1/24], bandwidth: 500M}
routes-file: west.routes
announce: {static: [0.0.0.0/0]}
