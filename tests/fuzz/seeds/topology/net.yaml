name: n
defaults: {delay: 2ms}
routers: [{name: a, x: 1, y: 2}, b, c]
links:
  - [a, b, 10G]
  - {from: b, to: c, cost: [5, auto], role: data, mtu: 9000}
segments:
  - {name: lan, routers: [a, {router: c, bandwidth: 1M}]}
