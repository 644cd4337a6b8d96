braid-sim(1)

# NAME

braid-sim - simulate and plan networks of Braid routers

# SYNOPSIS

*braid-sim routes* [_OPTION_]... _FILE_++
*braid-sim run* [_OPTION_]... _FILE_++
*braid-sim traffic* [_OPTION_]... _FILE_ [*--demands* _FILE_]++
*braid-sim plan* [_OPTION_]... _FILE_++
*braid-sim convert* [_OPTION_]... _FILE_++
*braid-sim generate* [_OPTION_]... _MODEL_++
*braid-sim reproduce* [_OPTION_]... [_NAME_]++
*braid-sim stress* [_OPTION_]...

# DESCRIPTION

*braid-sim* runs the protocol and the route algorithms of *braid-cp*(8) offline.
It needs neither root nor a network.

_FILE_ is a topology: Braid's YAML, a cable list in CSV, FRR's OSPF database,
containerlab, DOT, GML, GraphML, node-link JSON, NetJSON, SNDlib, pyNTM,
Batfish's layer 1, Rocketfuel, REPETITA or BRITE. Routers are numbered from 0 in file order. A
_TIME_ has a unit, as in 250us, 10ms or 2s.

Every command takes *--json*, *--help* and *--version*.

# READING FILES

Whatever a reader assumes or leaves out gets a warning. These say what a file
leaves open.

*--columns* _MEANING_=_TITLE_,..., *--demand-columns* ...
	What the columns of a table mean, such as source, target, source-port,
	bandwidth, cost, circuit, risks, demand or time; - ignores one. A number
	from 1 may stand for a title, and meanings alone list the columns in order.

*--unit* _UNIT_, *--demand-unit* _UNIT_
	Of capacities and demands that have none, such as kbit/s.

*--default-bandwidth* _RATE_, *--reference-bandwidth* _RATE_
	Links without a capacity get the first, or the second over their cost.

*--pairs* *directions*|*parallel*
	Whether A-B and B-A are one link or two.

*--samples* *peak*|*mean*|*busiest*
	Of demands over time, take each pair's peak (the default), its mean, or the
	time with the most traffic.

# ROUTES

Print the next hops and their shares for each pair of routers.

*--algorithm* _A_
	lbra (the default), balanced, adaptive, mara, spf, hop-limited or
	distance-vector.

*--demands* _FILE_
	For adaptive: the traffic that the weights settle under.

*--hop-limit* _K_
	For hop-limited. The default, auto, is the hop diameter.

*--from* _ROUTER_, *--to* _ROUTER_
	Only the routes from or to the router with this name or number.

# RUN

Run the network in virtual time, and print what an event costs on average:
messages, bytes, duplicates, changes of parent, traffic on each link, time to
converge and transient loops.

*--distribution* _D_
	tree (the default), flood, scale-free, flood-full, gossip or fuzzy.

*--event* _E_
	start (the default), attribute-change, link-down, link-up, router-down or
	router-up. It befalls each link or router in turn.

*--count* _N_
	If there are more than _N_ links or routers, draw that many. The default
	is 200.

*--script* _FILE_
	Instead of an event, play lines of _TIME VERB ROUTER_
	\[_NEIGHBOUR_] [_VALUE_]. The verbs are link-down, link-up, blackhole, drain, undrain,
	bandwidth, cost, broadcast-cost, router-down, control-down, router-up, announce,
	exit-metric, exit-bandwidth, exit-drained, old-release, traffic, blind, remove,
	renumber, new-mac, algorithm, hop-limit, hello-interval and batch-interval.

*--algorithm* _A_, *--hop-limit* _K_
	Compute routes too, and count loops. By default no routes are computed.

*--probability* _P_
	Of forwarding on a link, for gossip and scale-free.

*--batch* _TIME_
	Send changes of attributes at this interval.

*--loss* _P_
	Lose this share of all frames, from 0 to 1.

*--jitter* _TIME_
	Delay each frame by up to this much more, which reorders frames.

*--compute-time* _TIME_
	How long a router takes to compute its routes, on average.

*--detect-time* _TIME_
	How long liveness probes take to notice a change. The default is 30ms, and
	0 leaves it to hellos.

*--time-limit* _TIME_
	Give up on converging after this much virtual time. The default is 10min.

*--no-loop-avoidance*
	Install new routes at once.

*--no-virtual-node*
	Have distance-vector treat a shared segment as a full mesh.

*--trace*
	Log adjacencies, warnings and loops on standard error.

*--seed* _S_
	The same seed gives the same run. The default is 1.

# TRAFFIC

Start traffic in a converged network, and print for each second the busiest
link, the traffic that moved, and what the protocol sent.

*--demands* _FILE_, *--scale* _X_
	The traffic, as for *plan*, and a factor for all of it.

*--duration* _TIME_
	The default is 2min.

*--algorithm* _A_
	adaptive (the default), or any other to compare.

*--noise* _X_
	The relative standard deviation of a measurement of load.

*--distribution*, *--script*, *--loss*, *--jitter*, *--compute-time*, *--trace*
and *--seed* are as for *run*.

# PLAN

Compare all algorithms on a network, and recommend one. Also give each link's
worst case, added latency, and the link to upgrade first.

*--demands* _FILE_
	The traffic. The default is the demands in the topology file. Without any,
	several kinds are made up, and gains are given as a range.

*--scale* _X_
	Multiply the traffic.

*--fail* _NAME_
	Plan without this router, segment, shared-risk group or link, and state
	the traffic that is cut off. May be repeated. A link is _A_--_B_,
	_A_--_B_#2 among parallel ones, _A_:_PORT_, or its circuit id. Put router:,
	segment:, group: or link: before a name that has two meanings.

*--failures* _N_|*all*
	Try in turn the _N_ failures, of one link or one group, that are likeliest
	to be worst. The default on small networks is all. With fewer, a worst case
	says "at least".

*--link* _NAME_
	Show this link's worst case, and the demands that cross it.

*--algorithm* _A_
	Give worst cases and the upgrade under _A_. The default is the recommended
	one.

*--html* _FILE_
	Also write a self-contained, interactive page.

*--ignore-demands*, *--seed* _S_
	Make up the traffic though the topology file has demands; and draw it from
	this seed. The default is 1.

*--force-optimum*
	Solve the linear program however large the network is.

*--hop-limit* _K_
	For hop-limited.

*--ignore-costs*
	Use inverse capacity, whatever costs the file gives.

# CONVERT

Write the network to standard output as it was read.

*--demands* _FILE_
	Put these demands into the YAML.

*--format* *yaml*|*json*|*dot*
	The default is yaml.

# GENERATE

Write a connected topology to standard output. _MODEL_ is barabasi-albert,
waxman, erdos-renyi, full-mesh or shared-segment.

*--routers* _N_, *--links-per-router* _M_, *--seed* _S_
	The defaults are 20, 2 and 1.

*--probability* _P_
	Of each link, for erdos-renyi.

*--bandwidth* _LOW_[.._HIGH_], *--broadcast-cost* _LOW_[.._HIGH_]
	Drawn for each link. The default bandwidth is 1G.

*--delay* _TIME_
	Of each link. The default is 1ms.

*--format* *yaml*|*json*|*dot*
	The default is yaml.

# REPRODUCE

Rerun the experiments of the papers behind Braid, and print their figures beside
Braid's. _NAME_ is tree, scale-free, lbra, hop-limited or distance-vector; the
default is all.

*--plots* _FOLDER_
	Save SVG plots there.

*--quick*
	Use fewer and smaller networks than the papers.

*--seed* _S_
	Of the random networks.

# STRESS

Put small random networks through failures, partitions, restarts and loss, and
check their databases and routes. Each failure prints the seed that replays it.

*--count* _N_, *--seed* _S_
	Run the histories of _N_ seeds from _S_ on. The defaults are 100 and 1.

*--algorithm* _A_, *--distribution* _D_
	By default each history draws its own.

*--trace*
	Describe each history on standard error.

# EXIT STATUS

0 on success; 1 on failure, as when a network does not converge or a history
shows a fault; 2 on a mistake in the command line.

# EXAMPLES

Count the loops that link failures would cause without loop avoidance:

	braid-sim run net.gml --event link-down --algorithm lbra --no-loop-avoidance

# SEE ALSO

*braid-cp*(8), *braid-lab*(8), *braidctl*(1)
