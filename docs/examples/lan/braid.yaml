# One of two routers on a LAN. The other has the id 10.255.0.2, 10.1.0.3 and 2001:db8:1::3.
router: {name: r1, id: 10.255.0.1}
dataplane: {host-stack: true}
kernel: {export-table: main}   # so that a DHCP relay reaches its server
interfaces:
  - name: lan
    device: "0000:3b:00.0"
    role: edge
    addresses: [10.1.0.2/24, "2001:db8:1::2/64"]
    source-check: strict
  - {name: uplink, device: "0000:3b:00.1"}
