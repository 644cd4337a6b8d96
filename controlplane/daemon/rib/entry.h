/* What the RIB's own files do to an entry after its routes have changed. */
#pragma once

#include "controlplane/daemon/rib/rib.h"

/* Announces or withdraws the prefix (announce.c). */
void rib_update_announcement(struct rib *rib, struct rib_entry *entry);

/* Queues it if braid-dp needs telling, or else removes it if it is empty (queue.c). */
void rib_update_queue(struct rib *rib, struct rib_entry *entry);
