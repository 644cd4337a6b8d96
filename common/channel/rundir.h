/* The folder that holds a router's sockets and locks. Whichever daemon starts first makes it. */
#pragma once

#include "common/error.h"

#include <sys/types.h>

#define RUNDIR_NO_GROUP ((gid_t)-1)

/* Finds a group by name or number. NULL gives RUNDIR_NO_GROUP. */
int rundir_group(const char *name, gid_t *group, struct error *err);

/*
 * Makes the folder if need be, for its owner and `group` alone, and takes the lock of `program` in
 * it. Returns a descriptor that holds the lock until it is closed, or -EBUSY if that program
 * already runs there.
 */
int rundir_claim(const char *path, gid_t group, const char *program, struct error *err);
