/* The routes file that is in force, taken back out of the RIB: no other copy of it is kept. */
#pragma once

#include "controlplane/daemon/rib/routes_file.h"

/* A zeroed one is ready. */
struct routes_copy {
	struct routes_file file;
	size_t slot;
};

/* Does a slice. Returns true once the copy is whole. */
bool routes_copy_run(struct routes_copy *copy, const struct rib *rib);
