-- Checks that many flows of each family are split as the routes' weights say.
-- Router: three-port
local braid = require("braid")

local SHARES = {60, 40}
-- Braid's half a point, and three standard deviations of drawing 24,576 flows.
local TOLERANCE = 0.5 + 0.95

braid.run(3, function()
  local worst = 0
  braid.print("family  port     packets  intended %%  measured %%")
  for _, family in ipairs({"ipv4", "ipv6"}) do
    braid.traffic(family, 78, true)
    local result = braid.trial(braid.setting("RATE", 10))
    for port, share in ipairs(SHARES) do
      local measured = 100 * result.by_port[port] / result.received
      braid.print("%-6s  %4d  %10d  %10.2f  %10.2f", family, port, result.by_port[port], share,
        measured)
      worst = math.max(worst, math.abs(measured - share))
    end
  end
  assert(worst <= TOLERANCE, ("a share is off by %.2f points"):format(worst))
end)
