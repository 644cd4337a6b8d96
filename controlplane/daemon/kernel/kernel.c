#include "controlplane/daemon/kernel/kernel.h"

#include <poll.h>

#include "controlplane/daemon/kernel/audit.h"
#include "controlplane/daemon/kernel/export.h"
#include "controlplane/daemon/kernel/import.h"
#include "controlplane/daemon/kernel/neighbors.h"

#define RECEIVE_BUFFER (8 << 20)
#define SLICE_US (2 * MILLISECOND_US)
/* Lets a burst of causes share one reading. */
#define PAUSE_US (100 * MILLISECOND_US)
/* While the table changes under every reading, each waits longer. */
#define DOUBT_PAUSE_MAX_US (5 * SECOND_US)
/* At the start, a table that never holds still counts as read after so many attempts. */
#define FIRST_READINGS_MAX 3

/*
 * The dumps of one reading. That of the next-hop objects waits for the kernel's lock, which a link
 * or an address holds until both its routes are gone and its notification is sent. So the first
 * keeps the reading behind a change that we have heard of, and the last lets us hear of any change
 * that has disturbed it.
 */
enum step {
	STEP_NONE,
	STEP_NEXTHOPS,
	STEP_NEIGHBORS,
	STEP_ROUTES,
	STEP_BARRIER,
};

struct kernel {
	const struct config *config;
	struct loop *loop;
	struct mnl_socket *socket; /* NULL until there are twins or tables */
	struct mnl_socket *writer;
	struct watcher watcher;
	bool readable;
	struct translator translator;
	struct nexthops nexthops;
	struct neighbors neighbors;
	struct importer importer;
	struct exporter exporter;
	bool may_export;
	bool renaming; /* the config has names that braid-dp has yet to give the twins */

	enum step step;
	bool asked;          /* for this step's dump */
	bool listed;         /* the last datagram was a part of it */
	uint64_t read_at_us; /* TIME_NEVER if no reading is needed */
	uint64_t ended_us;
	uint64_t doubt_pause_us;
	bool has_read;
	uint64_t changes;
	struct kernel_counters counters;
};

static void on_readable(void *context, UNUSED uint32_t events)
{
	((struct kernel *)context)->readable = true;
}

static bool exchanges_routes(const struct config *config)
{
	return config->kernel.import_table || config->kernel.export_table;
}

static int open_sockets(struct kernel *kernel, struct error *err)
{
	int size = RECEIVE_BUFFER, nexthops = RTNLGRP_NEXTHOP, fd;
	int rc = kernel->writer ? 0 : rtnl_open(&kernel->writer, 0, err);

	if (rc == 0)
		rc = rtnl_open(&kernel->socket, RTMGRP_LINK | RTMGRP_NEIGH, err);
	if (rc < 0)
		return rc;
	kernel->neighbors.socket = kernel->exporter.socket = kernel->writer;
	/* Old kernels have no next-hop objects, and a smaller buffer only means more dumps. */
	mnl_socket_setsockopt(kernel->socket, NETLINK_ADD_MEMBERSHIP, &nexthops, sizeof(nexthops));
	fd = mnl_socket_get_fd(kernel->socket);
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)) < 0)
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));
	return loop_watch(kernel->loop, fd, EPOLLIN, &kernel->watcher, err);
}

static int subscribe_to_routes(struct kernel *kernel, struct error *err)
{
	int groups[] = {RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,  RTNLGRP_IPV4_ROUTE,
	                RTNLGRP_IPV6_ROUTE,  RTNLGRP_IPV4_NETCONF, RTNLGRP_IPV6_NETCONF};

	for (size_t i = 0; i < ARRAY_SIZE(groups); i++)
		if (mnl_socket_setsockopt(kernel->socket, NETLINK_ADD_MEMBERSHIP, &groups[i],
		                          sizeof(groups[i])) < 0)
			return error_errno(err, "cannot follow the kernel's routes");
	return 0;
}

int kernel_prepare(struct kernel *kernel, const struct config *config, struct error *err)
{
	int rc;

	if (!exchanges_routes(config) && !config->dataplane.host_stack)
		return 0;
	if (config->kernel.export_table && !config->dataplane.host_stack)
		log_warning("kernel.export-table has no effect without dataplane.host-stack");
	rc = kernel->socket ? 0 : open_sockets(kernel, err);
	return rc == 0 && exchanges_routes(config) ? subscribe_to_routes(kernel, err) : rc;
}

/* A braid-dp that is forwarding must not be sent a list that lacks them. */
static void read_neighbors(struct kernel *kernel)
{
	uint64_t until_us = clock_now_us() + SECOND_US;

	while (kernel->step <= STEP_NEIGHBORS && !kernel->ended_us && clock_now_us() < until_us)
		kernel_import(kernel, clock_now_us());
}

int kernel_open(struct kernel **result, const struct config *config, struct interfaces *interfaces,
                struct rib *rib, struct loop *loop, struct error *err)
{
	struct kernel *kernel = *result = xcalloc(1, sizeof(*kernel));
	int rc;

	kernel->config = config;
	kernel->loop = loop;
	kernel->watcher = (struct watcher){on_readable, kernel};
	kernel->translator = (struct translator){config, interfaces, &rib->groups};
	kernel->neighbors = (struct neighbors){NULL, interfaces, &kernel->translator.twins};
	nexthops_init(&kernel->nexthops);
	importer_init(&kernel->importer, rib, &kernel->translator, &kernel->nexthops);
	exporter_init(&kernel->exporter, rib, &kernel->translator);
	rc = kernel_prepare(kernel, config, err);
	if (rc == 0 && kernel_is_in_use(kernel))
		read_neighbors(kernel);
	return rc;
}

bool kernel_is_in_use(const struct kernel *kernel)
{
	return kernel->socket;
}

void kernel_close(struct kernel *kernel)
{
	if (!kernel)
		return;
	rtnl_close(kernel->socket);
	rtnl_close(kernel->writer);
	nexthops_free(&kernel->nexthops);
	neighbors_free(&kernel->neighbors);
	importer_free(&kernel->importer);
	exporter_free(&kernel->exporter);
	free(kernel);
}

static void read_again(struct kernel *kernel, uint64_t pause_us)
{
	kernel->read_at_us = MIN(kernel->read_at_us, clock_now_us() + pause_us);
}

/* Routes may have changed without a word, also under a dump that is under way. */
static void on_silent_change(struct kernel *kernel)
{
	kernel->changes++;
	kernel->importer.spoiled |= kernel->importer.dumping;
	read_again(kernel, 0);
}

static void find_twins(struct kernel *kernel)
{
	struct twins *twins = &kernel->translator.twins;
	int fd = mnl_socket_get_fd(kernel->socket);

	if (kernel->renaming)
		twins_refresh(twins, kernel->config, fd);
	else
		twins_find(twins, kernel->config, fd);
	kernel->exporter.stale = true;
}

void kernel_reconfigure(struct kernel *kernel, const struct config *old)
{
	if (!kernel_is_in_use(kernel))
		return;
	kernel->renaming = true;
	find_twins(kernel);
	kernel->neighbors.unwritten = true;
	if (old->kernel.import_table != kernel->config->kernel.import_table ||
	    old->kernel.import_metrics.count > 0 || kernel->config->kernel.import_metrics.count > 0)
		on_silent_change(kernel);
}

void kernel_trust_names(struct kernel *kernel)
{
	if (!kernel->renaming)
		return;

	struct twins before = kernel->translator.twins;

	kernel->renaming = false;
	find_twins(kernel);
	vec_foreach(interface, &kernel->config->interfaces)
		if (before.items[interface->number].ifindex !=
		    kernel->translator.twins.items[interface->number].ifindex)
			on_silent_change(kernel);
}

static void begin_reading(struct kernel *kernel)
{
	find_twins(kernel);
	nexthops_mark(&kernel->nexthops);
	neighbors_mark(&kernel->neighbors);
	importer_begin_dump(&kernel->importer);
	exporter_begin_dump(&kernel->exporter);
	kernel->importer.in_doubt = kernel->exporter.in_doubt = false;
	kernel->read_at_us = TIME_NEVER;
	kernel->step = STEP_NEXTHOPS;
	kernel->counters.dumps++;
}

static void end_reading(struct kernel *kernel)
{
	struct importer *importer = &kernel->importer;

	importer_end_dump(importer);
	exporter_end_dump(&kernel->exporter);
	kernel->step = STEP_NONE;
	kernel->ended_us = clock_now_us();
	kernel->has_read |= !importer->in_doubt || kernel->counters.dumps >= FIRST_READINGS_MAX;
	kernel->doubt_pause_us =
		importer->in_doubt ? CLAMP(2 * kernel->doubt_pause_us, PAUSE_US, DOUBT_PAUSE_MAX_US)
				   : 0;
}

static void end_step(struct kernel *kernel, int result)
{
	/* A kernel without next-hop objects refuses their dump. */
	if (result < 0 && (kernel->step == STEP_NEIGHBORS || kernel->step == STEP_ROUTES)) {
		log_warning("cannot read the kernel's tables: %s", strerror(-result));
		kernel->importer.spoiled = true;
	}
	if (kernel->step == STEP_NEXTHOPS && !kernel->importer.spoiled)
		nexthops_sweep(&kernel->nexthops);
	if (kernel->step == STEP_NEIGHBORS && !kernel->importer.spoiled)
		neighbors_sweep(&kernel->neighbors);
	kernel->asked = false;
	if (kernel->step == STEP_BARRIER ||
	    (kernel->step == STEP_NEIGHBORS && !exchanges_routes(kernel->config) &&
	     !kernel->exporter.table))
		end_reading(kernel);
	else
		kernel->step++;
}

static void ask(struct kernel *kernel)
{
	static const uint16_t types[] = {
		[STEP_NEXTHOPS] = RTM_GETNEXTHOP,
		[STEP_NEIGHBORS] = RTM_GETNEIGH,
		[STEP_ROUTES] = RTM_GETROUTE,
		[STEP_BARRIER] = RTM_GETNEXTHOP,
	};
	int rc = rtnl_ask_dump(kernel->socket, types[kernel->step]);

	kernel->asked = kernel->readable = true;
	if (rc < 0) {
		kernel->importer.spoiled = true;
		end_step(kernel, rc);
	}
}

static void on_listed(struct kernel *kernel, const struct nlmsghdr *message)
{
	const struct kernel_config *config = &kernel->config->kernel;
	struct kernel_route route;
	bool plain;

	route.table = 0;
	plain = message->nlmsg_type == RTM_NEWROUTE && kernel_route_parse(message, &route);
	if (plain && route.table == kernel->exporter.table)
		exporter_listed(&kernel->exporter, &route);
	importer_listed(&kernel->importer,
	                route.table && route.table == config->import_table ? &route : NULL, plain);
}

static void on_answer(struct kernel *kernel, const struct nlmsghdr *message)
{
	int result;

	if (message->nlmsg_flags & NLM_F_DUMP_INTR && kernel->step != STEP_BARRIER)
		kernel->importer.spoiled = true;
	if (kernel->step == STEP_ROUTES) {
		kernel->listed = true;
		on_listed(kernel, message);
	}
	if (rtnl_ends_dump(message, &result))
		end_step(kernel, result);
	else if (kernel->step == STEP_NEXTHOPS && nexthops_apply(&kernel->nexthops, message))
		read_again(kernel, 0);
	else if (kernel->step == STEP_NEIGHBORS)
		neighbors_apply(&kernel->neighbors, message);
}

static void on_route(struct kernel *kernel, const struct nlmsghdr *message)
{
	const struct kernel_config *config = &kernel->config->kernel;
	struct kernel_route route;
	bool plain = kernel_route_parse(message, &route);

	if (!route.table ||
	    (route.table != config->import_table && route.table != kernel->exporter.table))
		return;
	kernel->changes++;
	if (plain && route.table == kernel->exporter.table &&
	    message->nlmsg_pid != mnl_socket_get_portid(kernel->writer))
		exporter_notified(&kernel->exporter, message, &route);
	if (route.table == config->import_table)
		importer_notified(&kernel->importer, message, &route, plain);
}

static void on_message(void *context, const struct nlmsghdr *message)
{
	struct kernel *kernel = context;
	uint16_t type = message->nlmsg_type;

	if (kernel->asked && message->nlmsg_pid == mnl_socket_get_portid(kernel->socket)) {
		on_answer(kernel, message);
	} else if (type == RTM_NEWROUTE || type == RTM_DELROUTE) {
		on_route(kernel, message);
	} else if (type == RTM_NEWNEIGH || type == RTM_DELNEIGH) {
		neighbors_apply(&kernel->neighbors, message);
	} else if (type == RTM_NEWNEXTHOP || type == RTM_DELNEXTHOP) {
		/* A dump under way may not have met the routes of a deleted one yet. */
		if (nexthops_apply(&kernel->nexthops, message) ||
		    (type == RTM_DELNEXTHOP && kernel->step != STEP_NONE))
			on_silent_change(kernel);
	} else if (type == RTM_NEWLINK || type == RTM_DELLINK) {
		find_twins(kernel);
		on_silent_change(kernel);
	} else if (type == RTM_DELADDR) {
		on_silent_change(kernel);
	} else if (type == RTM_NEWNETCONF ||
	           (type == RTM_NEWADDR && (kernel->importer.has_dead_hops || kernel->step))) {
		/* Either may decide whether a hop is dead. */
		read_again(kernel, 0);
	}
}

static void receive(struct kernel *kernel)
{
	int rc = rtnl_receive(kernel->socket, on_message, kernel);

	if (kernel->listed)
		importer_end_datagram(&kernel->importer);
	kernel->listed = false;
	if (rc == -EAGAIN) {
		kernel->readable = false;
	} else if (rc < 0) {
		if (kernel->read_at_us == TIME_NEVER)
			log_info("missed some of the kernel's changes; reading its tables again");
		kernel->counters.overruns++;
		exporter_distrust(&kernel->exporter);
		on_silent_change(kernel);
	}
}

static uint64_t next_reading_us(const struct kernel *kernel)
{
	return kernel->step ? TIME_NEVER : MAX(kernel->read_at_us, kernel->ended_us + PAUSE_US);
}

static void notice_doubts(struct kernel *kernel)
{
	if (!kernel->step && (kernel->importer.in_doubt || kernel->exporter.in_doubt))
		read_again(kernel, kernel->doubt_pause_us);
}

void kernel_import(struct kernel *kernel, uint64_t now_us)
{
	uint64_t until_us = clock_now_us() + SLICE_US;

	if (!kernel_is_in_use(kernel))
		return;
	/* A gateway that fails or returns changes no route in the FIB, but does in the kernel. */
	kernel->exporter.stale |= kernel->translator.groups->unresolved;
	while (kernel->readable && clock_now_us() < until_us)
		receive(kernel);
	if (kernel->importer.sweeping)
		importer_sweep_slice(&kernel->importer);
	notice_doubts(kernel);
	kernel->counters.ignored = kernel->importer.ignored;
	/* A notification from before an overrun must not refresh a route that has gone since. */
	if (kernel->readable)
		return;
	if (!kernel->importer.sweeping && now_us >= next_reading_us(kernel))
		begin_reading(kernel);
	if (kernel->step && !kernel->asked)
		ask(kernel);
}

static bool has_unread(const struct kernel *kernel)
{
	struct pollfd socket = {mnl_socket_get_fd(kernel->socket), POLLIN};

	return kernel->readable || poll(&socket, 1, 0) != 0;
}

/* What we write must rest on all that the kernel has told us. */
void kernel_export(struct kernel *kernel, bool complete, uint64_t now_us)
{
	if (!kernel_is_in_use(kernel))
		return;
	kernel->may_export = complete && kernel->exporter.table;
	if (exporter_change_table(&kernel->exporter))
		on_silent_change(kernel);
	if (kernel->step || !kernel->ended_us || kernel->readable || kernel->exporter.unread)
		return;
	if (kernel->neighbors.unwritten)
		neighbors_write(&kernel->neighbors);
	if (kernel->may_export && now_us >= exporter_deadline(&kernel->exporter) &&
	    !has_unread(kernel))
		exporter_run(&kernel->exporter, now_us);
	notice_doubts(kernel);
	kernel->counters.exports_failed = kernel->exporter.failures;
}

uint64_t kernel_deadline(const struct kernel *kernel)
{
	if (!kernel_is_in_use(kernel))
		return TIME_NEVER;
	if (kernel->readable || kernel->importer.sweeping)
		return 0;
	if (kernel->step)
		return kernel->asked ? TIME_NEVER : 0;
	return MIN(next_reading_us(kernel), kernel->may_export && !kernel->exporter.unread
	                                            ? exporter_deadline(&kernel->exporter)
	                                            : TIME_NEVER);
}

bool kernel_is_importing(const struct kernel *kernel)
{
	return kernel->config->kernel.import_table && !kernel->has_read;
}

void kernel_append_neighbors(const struct kernel *kernel, uint16_t interface,
                             struct neighbor_list *list)
{
	neighbors_append(&kernel->neighbors, interface, list);
}

bool kernel_is_idle(const struct kernel *kernel)
{
	/* An export that the kernel refuses is a difference, and no work under way. */
	return !kernel_is_in_use(kernel) || (!kernel->step && kernel->read_at_us == TIME_NEVER &&
	                                     !kernel->importer.sweeping && !has_unread(kernel) &&
	                                     (!kernel->may_export || kernel->exporter.last_error ||
	                                      exporter_deadline(&kernel->exporter) == TIME_NEVER));
}

uint64_t kernel_changes(const struct kernel *kernel)
{
	return kernel->changes + kernel->counters.dumps;
}

const struct kernel_counters *kernel_counters(const struct kernel *kernel)
{
	return &kernel->counters;
}

int kernel_open_audit(const struct kernel *kernel, struct audit *audit, struct error *err)
{
	return audit_open(audit, kernel->importer.rib, &kernel->translator, err);
}
