# All test traffic enters on port0 and leaves on port1.
# Pktgen runs on the same machine and connects to the memif socket.
router: {name: under-test, id: 10.255.0.1, run-dir: /run/braid}
dataplane:
  workers: [1]
  eal: [--no-pci, --no-huge]
interfaces:
  - name: port0
    device: "net_memif0,id=0,role=server,socket=/run/braid/memif.sock,socket-abstract=no"
    role: edge
    mac: "02:00:00:00:00:01"
    addresses: [198.18.0.1/24, "2001:2::1/64"]
  - name: port1
    device: "net_memif1,id=1,role=server,socket=/run/braid/memif.sock,socket-abstract=no"
    role: edge
    mac: "02:00:00:00:01:01"
    addresses: [198.18.1.1/24, "2001:2:0:1::1/64"]
    neighbors:
      - {address: 198.18.1.2, mac: "02:00:00:00:01:02"}
      - {address: "2001:2:0:1::2", mac: "02:00:00:00:01:02"}
routes-file: two-port.routes
