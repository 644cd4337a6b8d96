braidctl(1)

# NAME

braidctl - look into a running Braid router, and change it

# SYNOPSIS

*braidctl* [_OPTIONS_] _COMMAND_

# DESCRIPTION

*braidctl* talks to *braid-cp*(8) over its control socket. The *route* and *link* commands change
the running router and not its files. Their edits last as long as either daemon runs.

# COMMANDS

*show status*
	Whether the dataplane is connected and the router has settled.

*show interfaces* | *neighbors* | *arp* | *counters*
	Links; Braid neighbours, and why one is refused or last fell; the ARP and neighbour discovery
	table; counters, with one for each cause of a drop.

*show routes* [*connected* | *static* | *braid* | *imported*]
	Every route, or those of one source. A table of thousands comes in pages, each sorted.

*show gateways*
	The gateways of static and imported routes: whether each answers, its checks, and why it last failed.

*show topology* [*--dot* | *--yaml*]
	The network as this router knows it: a table on a terminal, and otherwise YAML. *braid-sim*(1)
	and *braid-lab*(8) read the YAML and the JSON.

*show tree*
	For each router, the neighbour that delivers its updates and those that get them next.

*show load*
	Under *adaptive*, the utilisation and the price of every link in the network.

*show shares*
	For each next hop, its intended share, its share of the buckets, and what it has carried.

*route get* _ADDRESS_ [*from* _ADDRESS_ [*proto* _P_] [*sport* _N_] [*dport* _N_] [*label* _N_] [*spi*|*key*|*teid*|*session* _N_]]
	The route to an address, with its shares. With *from*, also the next hop that this flow takes.
	_P_ is tcp (the default), udp, sctp, icmp, icmpv6, gre, esp, ah, l2tp or a number; *label* is the
	IPv6 flow label. The last four words all name a tunnel's id, in decimal or after 0x. For an ICMP
	error, give the reverse of the flow that it quotes.

*route add* _PREFIX_ *via* _ADDRESS_ [*dev* _IFACE_] [*weight* _N_] [*check* _ADDRESS_]... [*via* ...]... [*metric* _N_] [*local*]++
*route add* _PREFIX_ *blackhole* | *prohibit* | *unreachable* [*metric* _N_] [*local*]
	Add a static route, or replace that of the same metric; the lowest metric wins. The other routers
	learn it, unless it is *local*. A gateway with *check* is used only while one of those addresses
	answers pings through it.

*route del* _PREFIX_ [*metric* _N_]
	Remove a static route: an added one before one of the routes file, and by default that of the
	lowest metric. As _PREFIX_, *default* is 0.0.0.0/0, or ::/0 before an IPv6 gateway.

*link* _IFACE_ *up* | *down* | *drain*
	*drain* moves traffic off the link without loss, wherever there is another way. *up* undoes both.

*link* _IFACE_ *set* *bandwidth* | *cost* | *broadcast-cost* _VALUE_ ...
	Change what routing assumes about the link. Bandwidth and cost may be *auto*.

*drain*, *undrain*
	Take the whole router out of transit, and out of every prefix that another router also
	offers; or bring it back. *drain* succeeds only once the neighbours have moved their
	traffic, so that the router can then be stopped without loss. It warns of routers that
	have no other way than through this one.

*check fib*
	Read the dataplane's routes back, and fail unless they equal the computed ones. The
	kernel's tables must equal what is imported and exported, too.

*reload* [*--check* | *--confirm* _TIME_]
	Apply the configuration, routes file and key file. A mistake, or a key that needs a restart,
	is named and changes nothing. *--check* only prints what would change. With *--confirm*, the
	previous settings return after _TIME_, such as *2min*, unless they are confirmed.

*confirm*, *rollback*
	Keep a reload that awaits confirmation, as a plain *reload* does too; or undo it now.

*watch*
	Print events as they happen.

*top*
	Show each interface's rates, its load, and the large flows moved onto it; and measured
	against intended shares.

*capture* _IFACE_ | *any* [_FILTER_]
	Write the packets that match a *pcap-filter*(7) expression as pcap.

# OPTIONS

*-s*, *--socket* _PATH_
	The control socket. The default is *$BRAID_SOCKET*, or _/run/braid/control.sock_.

*--config* _FILE_
	Use the socket of the router that _FILE_ configures.

*-j*, *--json*
	Print results as JSON; *watch*, *top* and *capture* print an object at a time.

*-c*, *--count* _N_
	End *watch*, *top* or *capture* after _N_ events, screens or packets.

*-i*, *--interval* _TIME_
	The time between the screens of *top*; 1s by default.

*-w*, *--write* _FILE_
	Where *capture* writes; standard output by default.

*--snap-length* _N_
	The bytes that *capture* keeps of each packet; all by default.

*-h*, *--help*; *-V*, *--version*
	Show the usage or the version.

# EXIT STATUS

0 on success, 1 if the router refused or could not be reached, 2 on a mistake in the command line.

# EXAMPLES

```
braidctl route add 192.0.2.0/24 via 10.0.1.2 weight 3 via 10.0.2.2
braidctl link to-r2 set bandwidth 2.5G
braidctl capture any icmp | tcpdump -n -r -
```

# SEE ALSO

*braid-cp*(8), *braid-dp*(8), *braid.yaml*(5)
