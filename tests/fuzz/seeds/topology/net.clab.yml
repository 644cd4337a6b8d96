name: n
topology:
  nodes:
    p: {kind: linux}
    q:
    br: {kind: bridge}
  links:
    - endpoints: [p:e1, br:a]
    - endpoints: [q:e1, br:b]
    - {type: veth, mtu: 9500, vars: {speed: 1G}, endpoints: [{node: p, interface: e2}, {node: q, interface: e2}]}
