braid-cp(8)

# NAME

braid-cp - the control plane of a Braid router

# SYNOPSIS

*braid-cp* [*--config* _FILE_] [*--check* [*--json*]]

# DESCRIPTION

*braid-cp* finds neighbouring Braid routers, learns the topology, computes routes and programs them
into *braid-dp*(8), together with static routes and those imported from the kernel. It stays in the
foreground, logs to standard error, and tells systemd when it is ready and alive.

The two daemons share one configuration and start in either order. While *braid-cp* is away,
*braid-dp* forwards by the last routes and neighbours keep using it for *routing.grace-time*. A new
*braid-cp* takes over without loss, and removes stale routes once it is synchronised.

It needs no privilege beyond access to the run-dir, which *router.group* gives. Exporting routes to
the kernel needs CAP_NET_ADMIN.

# OPTIONS

*-c*, *--config* _FILE_
	The configuration; see *braid.yaml*(5). The default is _/etc/braid/braid.yaml_.

*--check*
	Check the configuration, the routes file and the key file, and exit.

*--json*
	Print the result of *--check* as JSON.

*-h*, *--help*; *-V*, *--version*
	Show the usage or the version.

# SIGNALS

*SIGHUP*
	Reload, as *braidctl reload* does. The outcome is logged.

*SIGTERM*, *SIGINT*
	Exit, leaving all routes in place. To take a router out of service, run *braidctl drain* first.

# FILES

_RUN-DIR/control.sock_
	The control socket: a JSON object a line each way. *{"command": "help"}* lists the requests.

_RUN-DIR/edits.journal_
	What *braidctl route* and *link* have changed. It is restored at a start, unless *braid-dp* has
	been restarted meanwhile. Delete it while *braid-cp* is stopped to start from the files alone.

_RUN-DIR/interface.numbers_
	The numbers by which both daemons know the interfaces, whatever their order in the file.

_RUN-DIR/braid-cp.lock_
	Held while it runs, so that a second instance refuses to start.

# EXIT STATUS

0 after a signal or a good check, 1 on a failure, 2 on a mistake in the command line.

# SEE ALSO

*braidctl*(1), *braid-dp*(8), *braid.yaml*(5)
