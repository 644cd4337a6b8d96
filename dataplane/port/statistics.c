#include "dataplane/port/statistics.h"

#include <fnmatch.h>

#include "dataplane/port/port.h"

static struct extended_statistics read_extended(const struct port *port)
{
	struct extended_statistics result = {0};
	int count = rte_eth_xstats_get_names(port->id, NULL, 0);

	if (count <= 0)
		return result;

	AUTO_FREE struct rte_eth_xstat_name *names = xcalloc(count, sizeof(*names));
	AUTO_FREE struct rte_eth_xstat *values = xcalloc(count, sizeof(*values));

	if (rte_eth_xstats_get_names(port->id, names, count) != count ||
	    rte_eth_xstats_get(port->id, values, count) != count)
		return result;
	for (int i = 0; i < count; i++)
		vec_push(&result, (struct extended_statistic){names[i], values[i].value});
	return result;
}

/* DPDK 25.11 has the counters of each queue only among the extended statistics. */
static uint64_t queue_errors(const struct port *port)
{
	struct extended_statistics extended = read_extended(port);
	uint64_t sum = 0;

	vec_foreach(statistic, &extended)
		if (fnmatch("rx_q[0-9]*_errors", statistic->name.name, 0) == 0)
			sum += statistic->value;
	vec_free(&extended);
	return sum;
}

static bool read_drops(const struct port *port, struct port_drops *drops, uint64_t *sent)
{
	struct rte_eth_stats device = {0};

	if (rte_eth_stats_get(port->id, &device) != 0)
		return false;
	*sent = device.opackets;
	*drops = (struct port_drops){device.imissed, device.rx_nombuf, device.ierrors,
	                             device.oerrors};
	if (port->driver->misses_by_queue)
		drops->rx_missed += queue_errors(port);
	return true;
}

static uint64_t growth(uint64_t before, uint64_t now)
{
	return now >= before ? now - before : now;
}

void statistics_collect(struct port *port)
{
	struct statistics *statistics = &port->statistics;
	const struct port_drops *last = &statistics->last;
	struct extended_statistics extended = {0};
	struct port_drops now = *last;
	uint64_t sent = 0;
	bool read = read_drops(port, &now, &sent);

	/* With af_packet there is no NIC, and the driver only repeats Braid's own counters. */
	if (read && port->device->kind != DEVICE_AF_PACKET)
		extended = read_extended(port);
	pthread_mutex_lock(&port->lock);
	statistics->total.rx_missed += growth(last->rx_missed, now.rx_missed);
	statistics->total.rx_no_buffer += growth(last->rx_no_buffer, now.rx_no_buffer);
	statistics->total.rx_error += growth(last->rx_error, now.rx_error);
	statistics->total.tx_error += growth(last->tx_error, now.tx_error);
	if (read)
		statistics->progress =
			(struct port_progress){statistics->progress.readings + 1, sent};
	if (extended.count) {
		vec_free(&statistics->extended);
		statistics->extended = extended;
	}
	pthread_mutex_unlock(&port->lock);
	statistics->last = now;
}

void statistics_take_baseline(struct port *port)
{
	read_drops(port, &port->statistics.last, &(uint64_t){0});
}

struct port_drops statistics_drops(struct port *port)
{
	struct port_drops *kernel = &port->statistics.kernel;

	pthread_mutex_lock(&port->lock);

	struct port_drops drops = port->statistics.total;

	pthread_mutex_unlock(&port->lock);
	if (port->device->kind != DEVICE_AF_PACKET)
		return drops;
	if (port_is_running(port))
		af_packet_add_drops(&port->af_packet, &kernel->rx_missed, &kernel->tx_error);
	/* The driver counts only some of these, if any. */
	drops.rx_missed += kernel->rx_missed;
	drops.tx_error = kernel->tx_error;
	return drops;
}

struct port_progress statistics_progress(struct port *port)
{
	pthread_mutex_lock(&port->lock);

	struct port_progress progress = port->statistics.progress;

	pthread_mutex_unlock(&port->lock);
	return progress;
}

void statistics_walk_extended(struct port *port, statistic_visitor *visit, void *context)
{
	pthread_mutex_lock(&port->lock);
	vec_foreach(statistic, &port->statistics.extended)
		visit(context, statistic->name.name, statistic->value);
	pthread_mutex_unlock(&port->lock);
}
