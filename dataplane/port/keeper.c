#include "dataplane/port/keeper.h"

#include "common/clock.h"
#include "common/log.h"
#include "dataplane/port/ports.h"
#include "dataplane/port/start.h"

#include <rte_errno.h>
#include <rte_timer.h>
#include <semaphore.h>
#include <sys/eventfd.h>

#define ROUND_US SECOND_US
#define FIRST_PAUSE_US (100 * MILLISECOND_US)
#define LONGEST_PAUSE_US (5 * SECOND_US)
#define STEADY_US (10 * SECOND_US) /* after this long in service, a port is tried at once */
#define FAILURES_BEFORE_SETTLING 3 /* for fewer queues */

/* What the keeper remembers of one port. */
struct care {
	struct port *port;
	unsigned troubles; /* still to be mended */
	unsigned failures; /* to start, in a row */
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
	struct ports *ports;
	struct care cares[PORTS_MAX];
};

static _Thread_local bool retrying;

bool keeper_is_retrying(void)
{
	return retrying;
}

static void stop(struct care *care)
{
	struct port *port = care->port;

	if (port->lacp || !port->is_open)
		return;
	if (care->running)
		port_drain(port);
	care->running = false;
	port_stop(port);
}

/* Leaves the port stopped, or closed if it must be probed again. */
static int mend(struct care *care, struct error *err)
{
	struct port *port = care->port;
	/* Its driver may close the sockets when it stops. */
	bool gone = care->troubles & TROUBLE_GONE ||
	            (care->running && port->device->kind == DEVICE_AF_PACKET);
	int rc = 0;

	stop(care);
	if (port->is_open && !gone && care->troubles & (TROUBLE_RESET | TROUBLE_HUNG))
		rc = rte_eth_dev_reset(port->id);
	if (gone || rc == -ENOTSUP)
		port_close(port);
	else if (rc != 0)
		return error_set(err, EIO, "cannot reset it: %s", rte_strerror(abs(rc)));
	return 0;
}

static int reserve_buffers(struct port *port, struct error *err)
{
	struct pool_size need = {port_ring_buffers(port), pool_room(port->device)};
	int rc = pools_reserve(port->pools, port->node, need, &port->pool, err);

	port->reserved = need.count;
	return rc;
}

/* Timers belong to an lcore. Becoming one shuts out secondary processes, so only at need. */
static void prepare_timers(const struct port *port)
{
	if (port->driver->runs_timers && rte_lcore_id() == LCORE_ID_ANY &&
	    rte_thread_register() < 0)
		log_warning("the NICs' watchdogs cannot run: %s", rte_strerror(rte_errno));
}

static int start(struct care *care, struct error *err)
{
	struct port *port = care->port;

	prepare_timers(port);

	int rc = port_start(port, care->failures >= FAILURES_BEFORE_SETTLING, err);

	care->failures += rc < 0;
	if (rc < 0)
		return rc;
	filters_open(port);
	if (care->has_run)
		statistics_take_baseline(port);
	statistics_collect(port);
	return 0;
}

static int restart(const struct keeper *keeper, struct care *care, struct error *err)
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
	if (!port->is_open)
		rc = ports_open_one(keeper->ports, port, err);
	if (rc == 0 && !port->pool)
		rc = reserve_buffers(port, err);
	return rc < 0 || port->lacp ? rc : start(care, err);
}

static void report_failure(struct care *care, const struct error *err)
{
	const struct device *device = care->port->device;

	care->port->failed_starts++;
	if (strcmp(err->text, care->reported.text) != 0)
		log_error("interface %s, device %s: %s; trying again until it works", device->user,
		          device->name, err->text);
	care->reported = *err;
	port_set_problem(care->port, err->text);
}

static void report_success(struct care *care)
{
	struct port *port = care->port;

	if (!port->lacp)
		log_info("port %s: %s, MAC %s, node %d, %u RX and %u TX queues%s",
		         port->device->name, port->driver_name, mac_text(&port->device_mac).text,
		         port->node, port->n_rx, port->n_tx,
		         port->has_control ? ", and a pair for protocol frames" : "");
	care->failures = 0;
	care->has_run = care->running = true;
	care->reported.text[0] = '\0';
	port_set_problem(port, "");
	port->state = PORT_STARTED;
}

/* Returns when to try next. The pauses grow also for a port that starts, and fails again soon. */
static uint64_t revive(const struct keeper *keeper, struct care *care)
{
	uint64_t since_us = clock_now_us() - care->tried_us;
	struct error err;

	if (atomic_exchange(&care->port->has_appeared, false) || since_us > STEADY_US)
		care->pause_us = 0;
	if (since_us < care->pause_us)
		return care->tried_us + care->pause_us;
	retrying = *care->reported.text;

	int rc = restart(keeper, care, &err);

	retrying = false;
	if (rc < 0)
		report_failure(care, &err);
	else
		report_success(care);
	eventfd_write(keeper->ports->news_fd, 1);
	care->tried_us = clock_now_us();
	care->pause_us = MIN(MAX(2 * care->pause_us, FIRST_PAUSE_US), LONGEST_PAUSE_US);
	return care->tried_us + care->pause_us;
}

/* A bond closes after its members, and a device opens after the last of its name has closed. */
static bool must_wait(const struct keeper *keeper, const struct port *port)
{
	for (unsigned i = 0; i < PORTS_MAX; i++) {
		const struct port *other = keeper->cares[i].port;

		if (!other || other == port)
			continue;
		if (port->retired ? other->bond == port
		                  : other->is_open &&
		                            strcmp(other->device->name, port->device->name) == 0)
			return true;
	}
	return false;
}

static void let_go(const struct keeper *keeper, struct care *care)
{
	struct port *port = care->port;

	stop(care);
	port_close(port);
	if (port->pool)
		port->pool->spare += port->reserved;
	if (!port->on_trial)
		log_info("port %s is closed", port->device->name);
	*care = (struct care){0};
	port->state = PORT_CLOSED;
	eventfd_write(keeper->ports->news_fd, 1);
}

/* Returns when it is next due. */
static uint64_t attend(const struct keeper *keeper, struct care *care)
{
	struct port *port = care->port;
	struct error err;

	if (port->recovering || must_wait(keeper, port))
		return clock_now_us() + FIRST_PAUSE_US;
	if (!port->retired && !port->on_trial)
		return revive(keeper, care);
	if (!port->retired && ports_open_one(keeper->ports, port, &err) < 0)
		port_set_problem(port, err.text);
	let_go(keeper, care);
	return 0; /* another may have waited for it */
}

static void look_after(const struct keeper *keeper, struct port *port, bool new_round)
{
	char name[IFNAMSIZ];

	if (port->lacp || port_is_troubled(port))
		return;
	/* Netlink tells sooner, unless it overran or the port was only just starting. */
	if (new_round && port->ifindex && !if_indextoname(port->ifindex, name) && errno == ENXIO) {
		port->troubles |= TROUBLE_GONE;
		eventfd_write(keeper->ports->news_fd, 1);
		return;
	}
	pthread_mutex_lock(&port->driver_lock);
	filters_update(port);
	if (new_round)
		statistics_collect(port);
	pthread_mutex_unlock(&port->driver_lock);
}

/* A port stays where it is from the time that it has a care until let_go(). */
static void take_on_ports(struct keeper *keeper)
{
	for (unsigned i = 0; i < keeper->ports->count; i++) {
		struct port *port = &keeper->ports->items[i];

		if (port->state == PORT_DOWN)
			keeper->cares[i].port = port;
	}
}

/* Returns when a port is next due. */
static uint64_t visit_ports(struct keeper *keeper, bool new_round)
{
	uint64_t due_us = TIME_NEVER;

	for (unsigned i = 0; i < keeper->ports->count && !keeper->stop; i++) {
		struct care *care = &keeper->cares[i];

		take_on_ports(keeper);
		if (care->port && care->port->state == PORT_DOWN) {
			uint64_t next_us = attend(keeper, care);

			due_us = MIN(due_us, next_us);
		} else if (care->port) {
			look_after(keeper, care->port, new_round);
		}
	}
	return due_us;
}

static void *keep(void *argument)
{
	struct keeper *keeper = argument;
	uint64_t round_us = clock_now_us() + ROUND_US;
	uint64_t due_us = visit_ports(keeper, false);

	sem_post(&keeper->tried_all);
	while (!keeper->stop) {
		struct timespec deadline = clock_timespec(MIN(due_us, round_us));

		sem_clockwait(&keeper->wakeups, CLOCK_MONOTONIC, &deadline);
		while (sem_trywait(&keeper->wakeups) == 0)
			continue;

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

int keeper_start(struct ports *ports, struct error *err)
{
	struct keeper *keeper = xcalloc(1, sizeof(*keeper));

	sem_init(&keeper->wakeups, 0, 0);
	sem_init(&keeper->tried_all, 0, 0);
	keeper->ports = ports;
	errno = pthread_create(&keeper->thread, NULL, keep, keeper);
	if (errno) {
		int rc = error_errno(err, "cannot start the ports' thread");

		free(keeper);
		return rc;
	}
	pthread_setname_np(keeper->thread, "port-keeper");
	while (sem_wait(&keeper->tried_all) < 0)
		continue;
	ports->keeper = keeper;
	return 0;
}

void keeper_wake(struct keeper *keeper)
{
	if (keeper)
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
