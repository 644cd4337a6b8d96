braid.yaml(5)

# NAME

braid.yaml - the configuration of a Braid router

# SYNOPSIS

/etc/braid/braid.yaml

# DESCRIPTION

One YAML file configures *braid-dp*(8) and *braid-cp*(8). Either checks it with *--check*, and
reports a mistake with its line and what was expected. *braidctl reload* applies a changed file.

*router*
	The router's *id*, which is required, its *name*, and where its sockets are.

*dataplane*
	The CPUs that poll, and the sizes and timers of forwarding.

*interfaces*
	Each one's *name* and *device*, which are required, and its *addresses*, *role* and *bandwidth*.

*bonds*
	LACP bonds, which interfaces name as their *device*: each one's *name*, *members* and *lacp-rate*.

*routing*
	The *algorithm* and the *distribution*, whether to *rebalance* large flows, and the
	protocol's timers.

*liveness*, *key-file*
	Probes between dataplanes, and the keys that authenticate them and the protocol.

*routes-file*, *kernel*, *announce*
	Static routes, exchange with Linux's tables, and which of these other routers learn.

*gateways*
	How often gateways are asked and checked, and how soon they fail and return.

*metrics*
	Where to serve Prometheus metrics.

/usr/share/doc/braid/configuration.md describes every key.

# EXAMPLE

```
router: {name: r1, id: 10.255.0.1, group: braid}
dataplane: {workers: [2, 3]}
interfaces:
  - {name: to-r2, device: "0000:3b:00.0"}
  - {name: lan, device: "0000:3b:00.1", role: edge, addresses: [192.0.2.1/24]}
key-file: keys
```

# SEE ALSO

*braid-dp*(8), *braid-cp*(8), *braidctl*(1)
