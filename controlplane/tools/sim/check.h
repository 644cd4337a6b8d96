/*
 * What must hold once a network has settled. Each check compares the routers with the true state
 * of the simulated links, and describes the first difference that it finds.
 */
#pragma once

#include "controlplane/tools/sim/engine/sim.h"

/* Routers that updates can pass between hold the same records. */
int check_databases(const struct sim *sim, struct error *err);
/* The same by the routers' own summaries, which is quicker and says less. */
int check_fingerprints(const struct sim *sim, struct error *err);

/* Each router has the algorithm in force that the settings and releases of its island call for. */
int check_algorithms(const struct sim *sim, struct error *err);

/* Routes have no loop and equal a fresh computation, and prefixes lie at their routers. */
int check_routes(const struct sim *sim, struct error *err);

/* A prefix that several routers announce has no loop, and leaves only by the best of its exits. */
int check_exits(const struct sim *sim, struct error *err);

/*
 * Gives each router the lowest number among those that updates can reach from it, itself included.
 * Under distance-vector it is the links with data that count. Free the array.
 */
uint32_t *check_islands(const struct sim *sim);
