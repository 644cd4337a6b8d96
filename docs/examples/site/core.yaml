# The router in front of the site's hosts. It also has the backup uplink. routes.md explains the site.
router: {name: core, id: 10.255.0.1, group: braid}
interfaces:
  - {name: to-east, device: "0000:3b:00.0"}
  - {name: to-west, device: "0000:3b:00.1"}
  - {name: lan, device: "0000:5e:00.0", role: edge, addresses: [10.1.0.1/24]}
  - {name: wan, device: "0000:5e:00.1", role: edge, addresses: [10.13.0.1/24], bandwidth: 20M}
routes-file: core.routes
announce: {static: [0.0.0.0/0]}
