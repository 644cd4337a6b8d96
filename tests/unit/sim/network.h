/* Networks for the tests, which fail on any error. */
#pragma once

#include "controlplane/tools/sim/engine/action.h"
#include "controlplane/tools/topology/generate.h"

struct topology *network_parse(const char *yaml);
struct topology *network_generate(struct topology_recipe recipe);

/* With no algorithm, routes are not computed. */
struct sim_options network_options(const char *algorithm, const char *distribution);

/* Takes over the topology, and lets the network settle. */
struct sim *network_start(struct topology *topology, struct sim_options options);
void network_free(struct sim *sim);

/* Plays a script, without waiting for the network to settle. */
void network_play(struct sim *sim, const char *text);
