braid-lab(8)

# NAME

braid-lab - run a network of real Braid routers on one machine

# SYNOPSIS

*braid-lab* [_OPTIONS_] _COMMAND_

# DESCRIPTION

*braid-lab* runs each router of a topology file as a *braid-dp*(8) and a *braid-cp*(8) in a network
namespace, with a Linux host behind it, on links shaped to their bandwidth. It touches only the
namespaces *braid-*_NAME_*.\** and the folder */run/braid-lab/*_NAME_. All commands but *configs*
need root.

A _NODE_ is a router's name, or its number in file order, from 0.

# COMMANDS

*up* _FILE_
	Start the lab and return once it has converged. On failure, nothing stays behind.

*status*
	List routers, hosts, control sockets and cut links, and say whether the lab has converged
	and whether a link's role strands a router.

*exec* _NODE_ *--* _COMMAND_...
	Run a command on the router's host. *braidctl*(1), run this way, talks to that router.

*link* _A_ _B_ *down*|*up*|*blackhole*
	Take the carrier from, mend, or silently drop everything on the links from router _A_ to
	_B_: a router, a shared segment, a circuit id, or one of _A_'s interfaces or ports.

*kill* _NODE_ *dp*|*cp*
	End one of the router's daemons with SIGKILL.

*start* _NODE_
	Start those of its daemons that are not running.

*wait*
	Return once the lab has converged again.

*down*
	End every process in the lab's namespaces and remove the lab.

*configs* _FILE_ _FOLDER_
	Write a *braid.yaml*(5) for each router. Existing files are never overwritten.

# OPTIONS

*-a*, *--algorithm* _A_, *-d*, *--distribution* _D_
	The routing mode of every router.

*-b*, *--rebalance*[=*false*]
	Whether the routers move large flows apart. The default is on under *adaptive* only.

*-s*, *--set* _SECTION_._KEY_=_VALUE_
	Any other key of every router's config.

*-n*, *--name* _NAME_
	Which lab. The default is *$BRAID_LAB*, or *lab*.

*-t*, *--timeout* _DURATION_
	How long *up* and *wait* may take. The default is 180s.

*-r*, *--router*
	Make *exec* use the router's own namespace.

*-j*, *--json*
	Print the status as JSON.

*--columns*, *--unit*, *--default-bandwidth*, *--reference-bandwidth*, *--pairs*
	What the topology's file leaves open, as in *braid-sim*(1).

# SEE ALSO

*braid-sim*(1), *braidctl*(1), /usr/share/doc/braid/lab.md
