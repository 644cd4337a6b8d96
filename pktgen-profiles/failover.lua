-- Counts what is lost when the router's port 2 fails under steady traffic.
-- Router: three-port
local braid = require("braid")

local function fail_port()
  local command = os.getenv("BRAID_FAIL_COMMAND")
  if command then
    assert(os.execute(command), "could not run: " .. command)
  else
    braid.print("Pull the cable of port 2 now.")
  end
end

local function print_row(name, result)
  braid.print("%-7s  %10d  %10d  %10d  %8d", name, result.sent, result.by_port[1],
    result.by_port[2], result.lost)
end

braid.run(3, function()
  local rate = braid.setting("RATE", 10)
  braid.traffic("ipv4", 64, true)
  local before = braid.trial(rate)
  local during = braid.trial(rate, fail_port)
  local after = braid.trial(rate)

  braid.print("trial          sent      port 1      port 2      lost")
  print_row("before", before)
  print_row("failure", during)
  print_row("after", after)
  assert(before.by_port[2] > 0, "port 2 carried nothing to begin with")
  assert(after.by_port[2] == 0, "port 2 did not fail")
  assert(before.lost <= 0 and after.lost <= 0, "packets are lost without a failure: lower the rate")

  local failed_pps = during.sent / during.seconds * before.by_port[2] / before.sent
  braid.print("The loss equals %.3f ms of port 2's traffic.",
    1000 * math.max(during.lost, 0) / failed_pps)
end)
