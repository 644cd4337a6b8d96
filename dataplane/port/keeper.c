#include "dataplane/port/keeper.h"

#include "common/clock.h"
#include "common/log.h"
#include "dataplane/port/start.h"

#include <rte_errno.h>
#include <rte_timer.h>
#include <semaphore.h>

#define ROUND_US SECOND_US
#define FIRST_PAUSE_US (100 * MILLISECOND_US)
#define LONGEST_PAUSE_US (5 * SECOND_US)
#define STEADY_US (10 * SECOND_US) /* after this long in service, a port is tried at once */
#define FAILURES_BEFORE_SETTLING 3 /* for fewer queues */

/* What the keeper remembers of one port. */
struct care {
	struct port *port;
	unsigned troubles; /* still to be mended */
	unsigned failures; /* in a row */
	bool has_run;
	bool running;
	uint64_t pause_us;
	uint64_t tried_us;
	struct error reported;
};

struct keeper {
	pthread_t thread;
	sem_t wakeups;
	sem_t tried_all;
	atomic_bool stop;
	bool runs_timers;
	unsigned count;
	struct care cares[DEVICES_MAX];
};

static int mend(struct care *care, struct error *err)
{
	struct port *port = care->port;
	int rc = 0;

	if (care->running)
		port_drain(port);
	care->running = false;
	if (!port->removed)
		port_stop(port);
	if (care->troubles & (TROUBLE_RESET | TROUBLE_HUNG) && !(care->troubles & TROUBLE_GONE))
		rc = rte_eth_dev_reset(port->id);
	if (rc == -ENOTSUP)
		care->troubles |= TROUBLE_GONE;
	else if (rc != 0)
		return error_set(err, EIO, "cannot reset it: %s", rte_strerror(abs(rc)));
	return care->troubles & TROUBLE_GONE ? port_probe_again(port, err) : 0;
}

static int restart(struct care *care, struct error *err)
{
	struct port *port = care->port;
	unsigned troubles = atomic_exchange(&port->troubles, 0);

	care->troubles |= troubles;
	port->rule_is_wrong |= (troubles & TROUBLE_WRONG_RULE) != 0;
	/* A start that failed for a cause now known says nothing about the queues. */
	if (care->troubles)
		care->failures = 0;

	int rc = mend(care, err);

	if (rc < 0)
		return rc;
	care->troubles = 0;
	rc = port_start(port, care->failures >= FAILURES_BEFORE_SETTLING, err);
	if (rc < 0)
		return rc;
	filters_open(port);
	if (care->has_run)
		statistics_take_baseline(port);
	statistics_collect(port);
	return 0;
}

static void report_failure(struct care *care, const struct error *err)
{
	const struct device *device = care->port->device;

	care->failures++;
	care->port->failed_starts++;
	if (strcmp(err->text, care->reported.text) != 0)
		log_error("interface %s, device %s: %s; trying again until it works",
		          device->interface->name, device->name, err->text);
	care->reported = *err;
}

static void report_success(struct care *care)
{
	struct port *port = care->port;

	log_info("port %s: %s, MAC %s, node %d, %u RX and %u TX queues%s", port->device->name,
	         port->driver_name, mac_text(&port->device_mac).text, port->node, port->n_rx,
	         port->n_tx, port->has_control ? ", and a pair for protocol frames" : "");
	care->failures = 0;
	care->has_run = care->running = true;
	care->reported.text[0] = '\0';
	port->state = PORT_STARTED;
}

/* Returns when to try next. The pauses grow also for a port that starts, and fails again soon. */
static uint64_t revive(struct care *care)
{
	uint64_t since_us = clock_now_us() - care->tried_us;
	struct error err;

	if (care->port->recovering)
		return clock_now_us() + FIRST_PAUSE_US;
	if (since_us < care->pause_us)
		return care->tried_us + care->pause_us;
	if (since_us > STEADY_US)
		care->pause_us = 0;
	if (restart(care, &err) < 0)
		report_failure(care, &err);
	else
		report_success(care);
	care->tried_us = clock_now_us();
	care->pause_us = MIN(MAX(2 * care->pause_us, FIRST_PAUSE_US), LONGEST_PAUSE_US);
	return care->tried_us + care->pause_us;
}

static void look_after(struct port *port, bool new_round)
{
	if (port_is_troubled(port))
		return;
	pthread_mutex_lock(&port->driver_lock);
	filters_update_groups(port);
	if (new_round)
		statistics_collect(port);
	pthread_mutex_unlock(&port->driver_lock);
}

/* Returns when a port is next due. */
static uint64_t visit_ports(struct keeper *keeper, bool new_round)
{
	uint64_t due_us = TIME_NEVER;

	for (unsigned i = 0; i < keeper->count && !keeper->stop; i++) {
		struct care *care = &keeper->cares[i];

		if (care->port->state == PORT_DOWN) {
			uint64_t next_us = revive(care);

			due_us = MIN(due_us, next_us);
		} else {
			look_after(care->port, new_round);
		}
	}
	return due_us;
}

static void *keep(void *argument)
{
	struct keeper *keeper = argument;
	uint64_t round_us = clock_now_us() + ROUND_US;

	/* Timers belong to an lcore. Becoming one shuts out secondary processes, so only at need.
	 */
	if (keeper->runs_timers && rte_thread_register() < 0)
		log_warning("the NICs' watchdogs cannot run: %s", rte_strerror(rte_errno));

	uint64_t due_us = visit_ports(keeper, false);

	sem_post(&keeper->tried_all);
	while (!keeper->stop) {
		struct timespec deadline = clock_timespec(MIN(due_us, round_us));

		sem_clockwait(&keeper->wakeups, CLOCK_MONOTONIC, &deadline);

		bool new_round = clock_now_us() >= round_us;

		if (new_round)
			round_us = clock_now_us() + ROUND_US;
		if (rte_lcore_id() != LCORE_ID_ANY)
			rte_timer_manage();
		due_us = visit_ports(keeper, new_round);
	}
	rte_thread_unregister();
	return NULL;
}

int keeper_start(struct keeper **result, struct ports *ports, struct error *err)
{
	struct keeper *keeper = xcalloc(1, sizeof(*keeper));

	sem_init(&keeper->wakeups, 0, 0);
	sem_init(&keeper->tried_all, 0, 0);
	keeper->count = ports->count;
	for (unsigned i = 0; i < ports->count; i++) {
		keeper->cares[i].port = &ports->items[i];
		keeper->runs_timers |= ports->items[i].driver->runs_timers;
	}
	errno = pthread_create(&keeper->thread, NULL, keep, keeper);
	if (errno) {
		int rc = error_errno(err, "cannot start the ports' thread");

		free(keeper);
		return rc;
	}
	pthread_setname_np(keeper->thread, "port-keeper");
	while (sem_wait(&keeper->tried_all) < 0)
		continue;
	for (unsigned i = 0; i < ports->count; i++)
		if (ports->items[i].state == PORT_STARTED) {
			ports->items[i].mac = ports->items[i].device_mac;
			ports->items[i].state = PORT_SERVING;
		}
	*result = keeper;
	return 0;
}

void keeper_wake(struct keeper *keeper)
{
	sem_post(&keeper->wakeups);
}

void keeper_stop(struct keeper *keeper)
{
	if (!keeper)
		return;
	keeper->stop = true;
	keeper_wake(keeper);
	pthread_join(keeper->thread, NULL);
	free(keeper);
}
