/* The parts of braid-dp that forward: ports, the FIB and the workers. */
#pragma once

#include "dataplane/worker/worker.h"

struct dataplane {
	const struct config *config;
	const struct devices *devices; /* that it started with */
	struct ports ports;
	struct fib *fib;
	struct workers workers;
};

/* Needs the EAL. Leaves the workers to be started. Close it after a failure too. */
int dataplane_open(struct dataplane *dataplane, const struct config *config,
                   const struct devices *devices, struct error *err);
void dataplane_close(struct dataplane *dataplane);
