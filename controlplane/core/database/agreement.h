/*
 * Which link-state algorithm is in force. It follows from the records of the reachable routers
 * alone, so all that hold the same records arrive at the same.
 *
 * Only the algorithms that all of them have count. If a router holds one for a neighbour that
 * cannot change (neighbor/modes.c), it is that. Otherwise it is the one that most ask for, with the
 * hop limit that most of those ask for. Ties go to the lower number.
 */
#pragma once

#include "controlplane/core/database/database.h"

/* Sets `router->in_force` and `router->hold`. Returns whether the first has changed. */
bool agreement_update(struct router *router);

/*
 * Whether the digest of the graph covers the algorithm. An older release leaves it out, and then
 * all must; nothing is lost, as it is held anyway.
 */
bool agreement_is_hashed(const struct router *router);

/* Warns when another algorithm than the configured one has been in force for long. */
void agreement_watch(struct router *router);
