# Test traffic enters on port0 and is split 3:2 over port1 and port2.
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
  - name: port2
    device: "net_memif2,id=2,role=server,socket=/run/braid/memif.sock,socket-abstract=no"
    role: edge
    mac: "02:00:00:00:02:01"
    addresses: [198.18.2.1/24, "2001:2:0:2::1/64"]
    neighbors:
      - {address: 198.18.2.2, mac: "02:00:00:00:02:02"}
      - {address: "2001:2:0:2::2", mac: "02:00:00:00:02:02"}
routes-file: three-port.routes
