-- The smallest IPv4 frames at line rate.
-- Router: two-port
local braid = require("braid")

braid.run(2, function()
  braid.traffic("ipv4", 64)
  braid.throughput()
end)
