-- The smallest IPv4 frames, each to another address and from another port.
-- Router: two-port
local braid = require("braid")

braid.run(2, function()
  braid.traffic("ipv4", 64, true)
  braid.throughput()
end)
