/*
 * Starts DPDK's environment. Braid supplies cores and devices, and a default for whatever
 * dataplane.eal leaves open, so that a configuration without that key works on any machine.
 */
#pragma once

#include "dataplane/port/device.h"

#include <sched.h>

/* What the defaults depend on. */
struct eal_machine {
	cpu_set_t allowed_cpus;
	unsigned free_hugepage_mb; /* that this process may use */
};

struct eal_machine eal_machine(void);

/* Gives a configuration without workers one, on the last CPU. */
void eal_choose_workers(struct dataplane_config *config, const struct eal_machine *machine);

/* Whether dataplane.eal has this option, in any of its spellings: "-m", "--no-huge". */
bool eal_has_option(const struct dataplane_config *config, const char *option);

/* The EAL's command line. Free it with g_strfreev(). */
char **eal_arguments(const struct config *config, const struct devices *devices,
                     const struct eal_machine *machine);

int eal_start(const struct config *config, const struct devices *devices,
              const struct eal_machine *machine, struct error *err);
