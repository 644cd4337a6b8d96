# The border with the 1G uplink. routes.md explains the site.
router: {name: east, id: 10.255.0.2, group: braid}
interfaces:
  - {name: to-core, device: "0000:3b:00.0"}
  - {name: to-west, device: "0000:3b:00.1"}
  - {name: wan, device: "0000:5e:00.0", role: edge, addresses: [10.11.0.1/24], bandwidth: 1G}
routes-file: east.routes
announce: {static: [0.0.0.0/0]}
