/*
 * What a port's driver counts. Asking can take a round trip to firmware or to the host, so the
 * keeper asks, and other threads read its copy. Drops add up over resets; extended statistics are
 * passed on as the driver gives them.
 */
#pragma once

#include "common/vec.h"

#include <rte_ethdev.h>

struct port;

struct port_drops {
	uint64_t rx_missed;
	uint64_t rx_no_buffer;
	uint64_t rx_error;
	uint64_t tx_error;
};

struct port_progress {
	uint64_t readings; /* that succeeded */
	uint64_t sent;     /* packets, by the driver's count */
};

struct extended_statistic {
	struct rte_eth_xstat_name name;
	uint64_t value;
};

struct extended_statistics VEC_OF(struct extended_statistic);

struct statistics {
	struct port_drops last;   /* the driver's own figures */
	struct port_drops kernel; /* of af_packet; the management thread's */
	/* Under the port's `lock`: */
	struct port_drops total;
	struct port_progress progress;
	struct extended_statistics extended;
};

/* For the keeper. After a restart the driver may or may not count from 0, so take a baseline. */
void statistics_collect(struct port *port);
void statistics_take_baseline(struct port *port);

/* For the management thread. */
struct port_drops statistics_drops(struct port *port);
struct port_progress statistics_progress(struct port *port);

typedef void statistic_visitor(void *context, const char *name, uint64_t value);
void statistics_walk_extended(struct port *port, statistic_visitor *visit, void *context);
