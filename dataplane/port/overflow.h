/*
 * Notices when a port's receive queues may be overflowing.
 *
 * virtio and memif lose frames on the far side, where no counter of ours sees it, and they do not
 * tell how full a queue is. But a queue that has filled up yields one full burst after another, on
 * any driver. A burst callback counts those, so no code runs for a port that is not watched.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct overflow_watch;

/* Watches the first `n_queues` queues of a DPDK port. Workers may be polling them. */
struct overflow_watch *overflow_watch(uint16_t port, uint16_t n_queues);

/* Whether a queue has backed up since the last call. Takes NULL, for which none has. */
bool overflow_seen(struct overflow_watch *watch);

/* Workers must have stopped. Ignores NULL. */
void overflow_unwatch(struct overflow_watch *watch);
