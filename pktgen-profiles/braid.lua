-- luacheck: globals pktgen
-- What the profiles share: the traffic that the configs in routers/ expect, timed trials, and the
-- report. Port 0 sends, and the other ports receive.
local braid = {}

local ROUTER_MAC, OWN_MAC = "02:00:00:00:00:01", "02:00:00:00:00:02"
local FRAME_OVERHEAD = 20 -- bytes of preamble and gap
local STATISTICS_MS = 1200 -- Pktgen reads its ports' counters once a second
local SLOWEST = 0.01

local ADDRESSES = {
  ipv4 = {source = "198.18.0.2", first = "198.19.0.1", last = "198.19.255.254",
          one = "0.0.0.1", zero = "0.0.0.0"},
  ipv6 = {source = "2001:2::2", first = "2001:2:0:100::1", last = "2001:2:0:100::fffe",
          one = "::1", zero = "::"},
}

-- run.py passes settings in the environment, and a file for the report.
local report = assert(io.open(os.getenv("BRAID_REPORT") or "/dev/stdout", "w"))

function braid.setting(name, default)
  return tonumber(os.getenv("BRAID_" .. name) or default)
end

function braid.print(format, ...)
  report:write(format:format(...), "\n")
  report:flush()
end

-- Lua's own clocks count whole seconds, or CPU time.
local function now()
  local uptime = assert(io.open("/proc/uptime"))
  local seconds = uptime:read("n")
  uptime:close()
  return seconds
end

local function set_range(field, first, last, step)
  local set = pktgen.range[field]
  set("0", "start", first)
  set("0", "min", first)
  set("0", "max", last)
  set("0", "inc", step)
end

local mean_size, warmed_up

-- UDP frames of one size, counting the FCS. With `many`, each of the frames that Pktgen prepares
-- (24,576 in version 23.03) is a flow of its own; otherwise there are 64 flows, so that a NIC
-- still spreads them over its queues.
function braid.traffic(family, size, many)
  local addresses = ADDRESSES[family]
  pktgen.set("0", "seq_cnt", 0)
  pktgen.set("0", "size", size) -- the rate is reckoned from this, even in range mode
  pktgen.range.set_type("0", family)
  pktgen.range.ip_proto("0", "udp")
  set_range("dst_mac", ROUTER_MAC, ROUTER_MAC, "00:00:00:00:00:00")
  set_range("src_mac", OWN_MAC, OWN_MAC, "00:00:00:00:00:00")
  set_range("src_ip", addresses.source, addresses.source, addresses.zero)
  set_range("dst_ip", addresses.first, addresses.last, many and addresses.one or addresses.zero)
  set_range("src_port", 1024, many and 65000 or 1087, 1)
  set_range("dst_port", 5000, 5000, 0)
  set_range(family == "ipv4" and "ttl" or "hop_limits", 64, 64, 0)
  set_range("pkt_size", size, size, 0)
  pktgen.set_range("0", "on")
  mean_size, warmed_up = size, false
end

-- IPv4 frames of these sizes in turn, at most 16, each its own flow.
function braid.sequence(sizes)
  local total = 0
  pktgen.set_range("0", "off")
  for i, size in ipairs(sizes) do
    pktgen.seqTable(i - 1, "0", {
      eth_dst_addr = ROUTER_MAC, eth_src_addr = OWN_MAC, ethType = "ipv4", ipProto = "udp",
      ip_src_addr = ADDRESSES.ipv4.source .. "/24", ip_dst_addr = "198.19.0." .. i,
      sport = 1024 + i, dport = 5000, pktSize = size, vlanid = 1, cos = 0, tos = 0, gtpu_teid = 0,
    })
    total = total + size
  end
  pktgen.set("0", "seq_cnt", #sizes)
  mean_size, warmed_up = total / #sizes, false
end

local function line_rate_pps()
  local megabits = tonumber(pktgen.linkState("0")[0]:match("%d+"))
  return megabits * 1e6 / 8 / (mean_size + FRAME_OVERHEAD)
end

-- The running totals of what port 0 has sent and each other port has received.
local function read_counters()
  pktgen.delay(STATISTICS_MS)
  local ports = pktgen.portStats("all", "port")
  local counters = {sent = ports[0].opackets}
  for port = 1, pktgen.portCount() - 1 do
    counters[port] = ports[port].ipackets
  end
  return counters
end

local baseline -- the counters after the last trial

local function count_since_baseline(result)
  local counters = read_counters()
  result.sent, result.received, result.by_port = counters.sent - baseline.sent, 0, {}
  for port, total in ipairs(counters) do
    result.by_port[port] = total - baseline[port]
    result.received = result.received + result.by_port[port]
  end
  result.lost = result.sent - result.received
  return counters
end

-- Pktgen prepares its frames on starting and then sends the backlog at once, so start slowly.
local function start_slowly()
  pktgen.set("0", "rate", SLOWEST)
  pktgen.start("0")
  pktgen.delay(300)
end

-- Preparing them for the first time can take seconds, which must not count as sending.
local function warm_up()
  local seen = {}
  baseline = read_counters()
  start_slowly()
  for _ = 1, 20 do
    count_since_baseline(seen)
    if seen.sent > 0 and seen.received > 0 then
      break
    end
  end
  pktgen.stop("0")
  assert(seen.sent > 0, "Pktgen sends nothing on port 0")
  assert(seen.received > 0, "nothing comes back: check the cables and the router's config")
  baseline, warmed_up = read_counters(), true
end

-- Sends at `percent` of the line rate, and calls `midway`, if given, when half the time is up.
function braid.trial(percent, midway)
  local half_ms = math.floor(braid.setting("SECONDS", 10) * 500)
  if not warmed_up then
    warm_up()
  end

  start_slowly()
  local started = now()
  pktgen.set("0", "rate", percent)
  pktgen.delay(half_ms)
  if midway then
    midway()
  end
  pktgen.delay(half_ms)
  pktgen.stop("0")

  local result = {seconds = now() - started, size = mean_size}
  local counters = count_since_baseline(result)
  baseline = result.lost > 0 and count_since_baseline(result) or counters -- wait for late frames
  assert(result.received > 0, "nothing came back")
  result.percent = 100 * result.sent / result.seconds / line_rate_pps()
  return result
end

braid.HEADING = "frame B  % of line  sent Mpps  received Mpps  Gbit/s on the wire   lost %"

function braid.row(result)
  local received_pps = result.received / result.seconds
  return ("%7.0f  %9.2f  %9.3f  %13.3f  %18.2f  %7.3f"):format(
    result.size, result.percent, result.sent / result.seconds / 1e6, received_pps / 1e6,
    received_pps * (result.size + FRAME_OVERHEAD) * 8 / 1e9, 100 * result.lost / result.sent)
end

-- One trial of the current traffic, as a table.
function braid.throughput()
  local result = braid.trial(braid.setting("RATE", 100))
  braid.print("%s\n%s", braid.HEADING, braid.row(result))
end

local function wait_for_links()
  for _ = 1, 30 do
    pktgen.delay(STATISTICS_MS)
    local states, up = pktgen.linkState("all"), 0
    for port = 0, pktgen.portCount() - 1 do
      up = up + (states[port]:find("UP") and 1 or 0)
    end
    if up == pktgen.portCount() then
      return
    end
  end
  error("a link stays down", 0)
end

-- Runs a profile that needs so many ports. It fails by raising an error.
function braid.run(ports, profile)
  local passed, cause = pcall(function()
    assert(pktgen.portCount() == ports, "this profile needs " .. ports .. " ports")
    pktgen.screen("off")
    wait_for_links()
    profile()
  end)
  pktgen.stop("all")
  braid.print("%s", passed and "done" or "failed: " .. cause)
  os.exit(passed)
end

return braid
