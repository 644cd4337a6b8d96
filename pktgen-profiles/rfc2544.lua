-- RFC 2544 throughput: for each frame size, the highest rate without loss, by bisection.
-- Router: two-port
local braid = require("braid")

local SIZES = os.getenv("BRAID_SIZES") or "64,128,256,512,1024,1280,1518"

-- The best trial without loss, or nil. Its rate is the one measured, which is below the one asked
-- for if Pktgen is the slower side.
local function search()
  local resolution = braid.setting("RESOLUTION", 0.5)
  local low, high = 0, braid.setting("RATE", 100)
  local rate, best = high, nil
  repeat
    local result = braid.trial(rate)
    if result.lost > 0 then
      high = math.min(rate, result.percent)
    else
      low = rate
      best = best and best.percent > result.percent and best or result
    end
    rate = (low + high) / 2
  until high - low <= resolution
  return best
end

braid.run(2, function()
  local all_found = true
  braid.print("%s", braid.HEADING)
  for size in SIZES:gmatch("%d+") do
    braid.traffic("ipv4", tonumber(size), true)
    local best = search()
    braid.print("%s", best and braid.row(best) or ("%7d  loss at every rate"):format(size))
    all_found = all_found and best ~= nil
  end
  assert(all_found, "a frame size has no rate without loss")
end)
