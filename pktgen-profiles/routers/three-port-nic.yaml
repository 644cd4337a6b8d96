# Test traffic enters on port0 and is split 3:2 over port1 and port2.
# Put in your PCI addresses, and CPUs on their NUMA node.
router: {name: under-test, id: 10.255.0.1, run-dir: /run/braid}
dataplane:
  workers: [2, 3]
interfaces:
  - name: port0
    device: "0000:3b:00.0"
    role: edge
    mac: "02:00:00:00:00:01"
    addresses: [198.18.0.1/24, "2001:2::1/64"]
  - name: port1
    device: "0000:3b:00.1"
    role: edge
    mac: "02:00:00:00:01:01"
    addresses: [198.18.1.1/24, "2001:2:0:1::1/64"]
    neighbors:
      - {address: 198.18.1.2, mac: "02:00:00:00:01:02"}
      - {address: "2001:2:0:1::2", mac: "02:00:00:00:01:02"}
  - name: port2
    device: "0000:3b:00.2"
    role: edge
    mac: "02:00:00:00:02:01"
    addresses: [198.18.2.1/24, "2001:2:0:2::1/64"]
    neighbors:
      - {address: 198.18.2.2, mac: "02:00:00:00:02:02"}
      - {address: "2001:2:0:2::2", mac: "02:00:00:00:02:02"}
routes-file: three-port.routes
