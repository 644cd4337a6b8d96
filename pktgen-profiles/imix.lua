-- Simple IMIX: frames of 64, 594 and 1518 bytes, as 7:4:1.
-- Router: two-port
local braid = require("braid")

braid.run(2, function()
  braid.sequence({64, 594, 64, 64, 594, 64, 1518, 64, 594, 64, 64, 594})
  braid.throughput()
end)
