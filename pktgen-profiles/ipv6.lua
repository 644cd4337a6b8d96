-- The smallest IPv6 frames that Pktgen makes, in many flows.
-- Router: two-port
local braid = require("braid")

braid.run(2, function()
  braid.traffic("ipv6", 78, true)
  braid.throughput()
end)
