braid-dp(8)

# NAME

braid-dp - the dataplane of the Braid router

# SYNOPSIS

*braid-dp* [*--config* _FILE_] [*--check* [*--json*]]

# DESCRIPTION

*braid-dp* forwards IPv4 and IPv6 packets between DPDK ports, by the routes
that *braid-cp*(8) gives it. The two start in either order. Without *braid-cp*
it goes on forwarding, and routes around links and neighbours that fail.
A port that resets, hangs or does not start is tried again while the others
forward.

It stays in the foreground, logs to standard error, and tells systemd when it
is ready and that it is alive.

# OPTIONS

*-c*, *--config* _FILE_
	The router's configuration, as in *braid.yaml*(5). The default is
	_/etc/braid/braid.yaml_.

*--check*
	Check the configuration, the key file and this machine, and exit. For each
	PCI device it looks at the driver and its firmware, the IOMMU, hugepages and
	the workers' NUMA node, and names the command that mends each lack. It changes nothing, and
	needs no privilege beyond reading those files. A missing group or Linux
	interface is only a warning, as is a missing CPU with virtual devices alone.

*--json*
	Print the result of *--check* as an object with _ok_ and _findings_, each of
	which has _severity_, _problem_ and _remedy_.

*-h*, *--help*
	Show the options.

*-V*, *--version*
	Show the version.

# SIGNALS

*SIGTERM* and *SIGINT* stop it. *SIGHUP* is ignored: *braid-cp* reloads the
configuration for both.

# FILES

In the configuration's _run-dir_:

_dp-bulk_, _dp-urgent_
	The sockets to which *braid-cp* connects.

_braid-dp.lock_
	Held while it runs, so that a second instance refuses to start.

_dpdk/braid/dpdk_telemetry.v2_
	DPDK's telemetry socket.

# EXIT STATUS

0 on success, 1 on failure, 2 for a mistake on the command line. A device that is missing or
fails is waited for; it is a failure only if no device opens.

# SEE ALSO

*braid-cp*(8), *braidctl*(1), *braid.yaml*(5)
