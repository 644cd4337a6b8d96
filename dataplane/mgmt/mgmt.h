/*
 * The management thread: the one writer of the FIB.
 *
 * Each turn of its loop does a bounded piece of every job, the most urgent first: carrier,
 * protocol frames, probes, then exceptions, one batch from braid-cp, a step of a sweep or of a long
 * reply. A turn takes well under a millisecond, so loading a full table delays no probe.
 */
#pragma once

#include "common/keyring.h"
#include "dataplane/dataplane.h"

/* Starts the workers and serves until a signal arrives on `signal_fd`. */
int mgmt_run(struct dataplane *dataplane, const struct keyring *keys, gid_t group, int signal_fd,
             struct error *err);
