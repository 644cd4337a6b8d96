/* The command-line options that set up a simulation, which several commands have in common. */
#pragma once

#include "common/cli.h"
#include "controlplane/tools/sim/engine/sim.h"
#include "controlplane/tools/topology/demands.h"

enum {
	OPTION_ALGORITHM = 256,
	OPTION_DISTRIBUTION,
	OPTION_HOP_LIMIT,
	OPTION_SEED,
	OPTION_PROBABILITY,
	OPTION_BATCH,
	OPTION_LOSS,
	OPTION_JITTER,
	OPTION_NOISE,
	OPTION_COMPUTE_TIME,
	OPTION_DETECT_TIME,
	OPTION_TIME_LIMIT,
	OPTION_NO_LOOP_AVOIDANCE,
	OPTION_NO_VIRTUAL_NODE,
};

/*
 * The default case of a getopt_long() loop, for these, a file's and the common options. Returns
 * true to go on; otherwise it has printed help or a complaint, and `status` is the exit status.
 */
bool arguments_take(int option, const struct option *table, const char *help,
                    struct sim_options *options, struct read_options *read, int *status);

/* Loads the one file that is left after the options. Returns an exit status. */
int arguments_load_topology(int argc, char **argv, const struct read_options *read,
                            struct topology *topology);

/* The same, with the demands in `path`, or in the file itself if that is NULL. */
int arguments_load_traffic(int argc, char **argv, const char *path, const struct read_options *read,
                           struct topology *topology, struct demands *demands);
