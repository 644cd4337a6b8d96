/* What the RIB's own files do to an entry after its routes have changed. */
#pragma once

#include "controlplane/daemon/rib/rib.h"

/* Whether a route of the router's own is better than one that stands before it, or than NULL. */
bool rib_outranks(const struct rib_route *route, const struct rib_route *earlier);

/* Whether the operator wants the route announced. */
bool rib_is_chosen(const struct rib *rib, const struct ip_prefix *prefix,
                   const struct rib_route *route);

/* Notes which of its routes are drained (preference.c). */
void rib_update_drains(struct rib *rib, struct rib_entry *entry);

/* Adds the router's own exit to a Braid route that gives it a share (preference.c). */
void rib_update_blend(struct rib *rib, struct rib_entry *entry);

/* Notes which of its routes are covered, and whether it covers others (preference.c). */
void rib_update_covers(struct rib *rib, struct rib_entry *entry);

/* Announces or withdraws the prefix (announce.c). */
void rib_update_announcement(struct rib *rib, struct rib_entry *entry);

/* Keeps a withdrawn exit in the FIB until the prefix has another way (parting.c). */
void rib_update_parting(struct rib *rib, struct rib_entry *entry, bool was_announced);

/* Queues it if braid-dp needs telling, or else removes it if it is empty (queue.c). */
void rib_update_queue(struct rib *rib, struct rib_entry *entry);
