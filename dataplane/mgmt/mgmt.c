#include "dataplane/mgmt/mgmt.h"

#include "common/clock.h"
#include "common/hasten.h"
#include "common/notify.h"
#include "dataplane/mgmt/capture.h"
#include "dataplane/mgmt/vet.h"

#include <rte_random.h>
#include <signal.h>
#include <sodium.h>
#include <sys/signalfd.h>
#include <unistd.h>

#define NICENESS (-10)
#define POLL_US MILLISECOND_US        /* for rings and queues that cannot wake the thread */
#define RETRY_US (5 * MILLISECOND_US) /* while braid-cp does not read, or frames are captured */
#define LONGEST_WAIT_US SECOND_US

/* What woke the thread. Sources that it looks at on every turn are only WAKE. */
enum source {
	SOURCE_WAKE,
	SOURCE_SIGNAL,
	SOURCE_CARRIER,
	SOURCE_CHANNEL,
	SOURCE_TWINS,
	SOURCES,
};

struct loop {
	struct mgmt *mgmt;
	int epoll_fd;
	int signal_fd;
	bool must_poll;
	bool ready[SOURCES];
};

static void watch(const struct loop *loop, int fd, enum source source)
{
	struct epoll_event event = {.events = EPOLLIN, .data.u32 = source};

	if (fd >= 0)
		epoll_ctl(loop->epoll_fd, EPOLL_CTL_ADD, fd, &event);
}

static void watch_sources(struct loop *loop)
{
	const struct mgmt *mgmt = loop->mgmt;
	const struct dataplane *dataplane = mgmt->dataplane;

	watch(loop, loop->signal_fd, SOURCE_SIGNAL);
	watch(loop, carrier_fd(&mgmt->carrier), SOURCE_CARRIER);
	watch(loop, channel_server_fd(mgmt->server), SOURCE_CHANNEL);
	watch_arrivals(loop->epoll_fd, dataplane->workers.management.fd, SOURCE_WAKE);
	watch_arrivals(loop->epoll_fd, dataplane->ports.news_fd, SOURCE_WAKE);
}

/* Returns whether nothing needs to be done for the port until something wakes the thread. */
static bool watch_port(const struct loop *loop, const struct port *port)
{
	if (!port_is_running(port))
		return true;
	if (port->state != PORT_SERVING || port->retired)
		return false;
	return port->lacp ||
	       watch_arrivals(loop->epoll_fd, port_queue_fd(port, port->n_rx), SOURCE_WAKE) == 0 ||
	       errno == EEXIST;
}

static void watch_changing_sources(struct loop *loop)
{
	struct mgmt *mgmt = loop->mgmt;

	watch(loop, stack_twin_fd(mgmt->stack), SOURCE_TWINS);
	loop->must_poll = !mgmt->dataplane->workers.sleep;
	ports_foreach(port, mgmt_ports(mgmt))
		loop->must_poll |= !watch_port(loop, port);
	mgmt->sources_changed = false;
}

static void wait_until(struct loop *loop, uint64_t deadline_us)
{
	struct workers *workers = &loop->mgmt->dataplane->workers;
	struct epoll_event events[SOURCES + DEVICES_MAX];
	int timeout_ms = clock_timeout_ms(deadline_us, clock_now_us());

	doorbell_arm(&workers->management, timeout_ms > 0);
	if (!rte_ring_empty(workers->protocol) || !rte_ring_empty(workers->exceptions))
		timeout_ms = 0;
	telemetry_offer(loop->mgmt);

	int count = epoll_wait(loop->epoll_fd, events, ARRAY_SIZE(events), timeout_ms);

	telemetry_withdraw();
	doorbell_arm(&workers->management, false);
	memset(loop->ready, 0, sizeof(loop->ready));
	for (int i = 0; i < count; i++)
		loop->ready[events[i].data.u32] = true;
}

static bool send_captured(struct mgmt *mgmt)
{
	if (!mgmt->capture || channel_server_congested(mgmt->server) ||
	    !capture_collect(mgmt->capture, &mgmt->message))
		return false;
	channel_server_send(mgmt->server, &mgmt->message);
	return true;
}

/* Returns whether work remains. */
static bool serve_cp(const struct loop *loop)
{
	struct mgmt *mgmt = loop->mgmt;
	struct channel_server *server = mgmt->server;

	if (loop->ready[SOURCE_CHANNEL] || channel_server_pending(server) ||
	    channel_server_congested(server))
		channel_server_run(server);
	if (mgmt->sweeping)
		mgmt->sweeping = fib_sweep_step(mgmt->fib);
	fib_reclaim(mgmt->fib);

	bool busy = query_continue(mgmt);

	busy |= send_captured(mgmt);
	report_links(mgmt);
	return busy || mgmt->sweeping || channel_server_pending(server);
}

static uint64_t longest_wait_us(const struct loop *loop)
{
	const struct mgmt *mgmt = loop->mgmt;

	if (loop->must_poll)
		return POLL_US;
	if (mgmt->capture || mgmt->any_unreported || channel_server_congested(mgmt->server))
		return RETRY_US;
	return LONGEST_WAIT_US;
}

/* Returns when the next turn is due. */
static uint64_t turn(struct loop *loop)
{
	struct mgmt *mgmt = loop->mgmt;
	uint64_t now_us = mgmt->now_us = clock_now_us();

	if (loop->ready[SOURCE_CARRIER])
		carrier_receive(&mgmt->carrier);
	service_turn(mgmt);
	carrier_poll(&mgmt->carrier, now_us);

	bool busy = frames_receive_protocol(mgmt);
	uint64_t bonds_us = bonds_turn(mgmt);

	probes_tick(&mgmt->probes, now_us);
	report_links(mgmt);
	busy |= frames_receive_exceptions(mgmt);
	if (loop->ready[SOURCE_TWINS])
		stack_twin_poll(mgmt->stack);
	busy |= serve_cp(loop);

	uint64_t stack_us = stack_tick(mgmt->stack, now_us);

	report_gateways(mgmt);
	busy |= mgmt->stale_filters || mgmt->sources_changed;
	if (mgmt->sources_changed)
		watch_changing_sources(loop);

	uint64_t rebalance_us = rebalancer_tick(mgmt->rebalancer, clock_now_us());
	uint64_t rates_us = counters_measure_rates(mgmt);
	uint64_t watchdog_us = notify_watchdog(now_us);
	uint64_t latest_us = busy ? now_us : now_us + longest_wait_us(loop);

	latest_us = MIN(MIN(latest_us, bonds_us), MIN(rebalance_us, rates_us));
	return MIN(MIN(mgmt->probes.due_us, stack_us), MIN(watchdog_us, latest_us));
}

static bool told_to_stop(const struct loop *loop)
{
	struct signalfd_siginfo info;

	if (!loop->ready[SOURCE_SIGNAL] || read(loop->signal_fd, &info, sizeof(info)) < 0)
		return false;
	if (info.ssi_signo != SIGHUP)
		return true;
	log_info("ignoring SIGHUP: braid-cp reloads the configuration for both daemons");
	return false;
}

static int serve(struct mgmt *mgmt, int signal_fd, struct error *err)
{
	struct loop loop = {mgmt, epoll_create1(EPOLL_CLOEXEC), signal_fd};

	if (loop.epoll_fd < 0)
		return error_errno(err, "epoll_create1");
	watch_sources(&loop);
	telemetry_register();
	workers_start(&mgmt->dataplane->workers);
	log_info("forwarding on %zu interfaces with %u workers",
	         mgmt->dataplane->config->interfaces.count, mgmt->dataplane->workers.count);
	notify_ready();
	while (!told_to_stop(&loop))
		wait_until(&loop, turn(&loop));
	notify_stopping();
	log_info("stopping");
	telemetry_offer(NULL);
	close(loop.epoll_fd);
	return 0;
}

static void send_probe(void *mgmt, const struct probe_session *session, const uint8_t *payload,
                       size_t size)
{
	frames_send_protocol(mgmt, session->interface, &session->peer, payload, size);
}

static struct rebalancer *new_rebalancer(const struct mgmt *mgmt)
{
	const struct workers *workers = &mgmt->dataplane->workers;
	struct forwarder *forwarders[CONFIG_WORKERS_MAX];

	for (unsigned i = 0; i < workers->count; i++)
		forwarders[i] = workers->items[i]->forwarder;
	return rebalancer_new(mgmt->fib, forwarders, workers->count, CONFIG_INTERFACES_MAX);
}

static struct stack *new_stack(struct mgmt *mgmt)
{
	const struct config *config = mgmt->dataplane->config;

	return stack_create(&(struct stack_config){
		.fib = mgmt->fib,
		.router_id = config->router.id,
		.seed = rte_rand(),
		.icmp_rate = config->dataplane.icmp_rate,
		.reachable_us = config->dataplane.neighbor_reachable_us,
		.retransmit_us = config->dataplane.neighbor_retransmit_us,
		.transmit = frames_send,
		.context = mgmt,
		.overflowing = frames_are_overflowing,
		.adopted_changed = links_on_adopted,
	});
}

static int start_interfaces(struct mgmt *mgmt, struct error *err)
{
	struct ports *ports = mgmt_ports(mgmt);
	int rc = carrier_open(&mgmt->carrier, ports, links_on_carrier, mgmt, err);

	rc = rc ?: layout_start(mgmt, err);
	rc = rc ?: keeper_start(ports, err);
	if (rc < 0)
		return rc;
	service_start(mgmt);
	interfaces_foreach(interface, mgmt)
		if (!interface->port->carrier)
			log_info("interface %s has no carrier yet", interface->name);
	return 0;
}

static int start(struct mgmt *mgmt, gid_t group, struct error *err)
{
	struct dataplane *dataplane = mgmt->dataplane;

	if (sodium_init() < 0)
		return error_set(err, EIO, "libsodium did not start");
	mgmt->forwarder = forwarder_create(mgmt->fib, -1);
	if (!mgmt->forwarder)
		return error_set(err, ENOMEM, "cannot create the forwarding state");
	mgmt->rebalancer = new_rebalancer(mgmt);
	mgmt->stack = new_stack(mgmt);

	int rc = start_interfaces(mgmt, err);

	if (rc < 0)
		return rc;
	/* ZeroMQ's threads inherit these, and the workers exist already. */
	if (setpriority(PRIO_PROCESS, 0, NICENESS) < 0)
		log_debug("cannot raise the management thread's priority: %m");
	hasten_thread();
	return channel_server_open(&mgmt->server, dataplane->config->router.run_dir, group,
	                           &session_handlers, mgmt, err);
}

static void destroy(struct mgmt *mgmt)
{
	capture_stop(&mgmt->capture);
	vetting_stop(mgmt);
	layout_abandon(mgmt);
	interfaces_foreach(interface, mgmt)
		vec_free(&interface->addresses);
	vec_foreach(text, &mgmt->permitted)
		free(*text);
	vec_free(&mgmt->permitted);
	config_free(&mgmt->reread);
	channel_server_close(mgmt->server);
	rebalancer_free(mgmt->rebalancer);
	if (mgmt->stack)
		stack_destroy(mgmt->stack);
	if (mgmt->forwarder)
		forwarder_destroy(mgmt->forwarder);
	carrier_close(&mgmt->carrier);
	probes_free(&mgmt->probes);
	vec_free(&mgmt->dumps);
	free(mgmt);
}

int mgmt_run(struct dataplane *dataplane, const struct keyring *keys, gid_t group, int signal_fd,
             struct error *err)
{
	struct mgmt *mgmt = xcalloc(1, sizeof(*mgmt));

	mgmt->dataplane = dataplane;
	mgmt->fib = dataplane->fib;
	mgmt->instance = rte_rand();
	mgmt->probes = (struct probes){{send_probe, links_on_liveness}, mgmt, mgmt->macs, {*keys}};

	int rc = start(mgmt, group, err);

	if (rc == 0)
		rc = serve(mgmt, signal_fd, err);
	destroy(mgmt);
	return rc;
}
