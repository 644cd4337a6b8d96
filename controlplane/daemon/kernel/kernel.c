#include "controlplane/daemon/kernel/kernel.h"

#include <net/if.h>

#include "controlplane/daemon/kernel/export.h"
#include "controlplane/daemon/kernel/import.h"

#define RECEIVE_BUFFER (8 << 20)
#define DATAGRAM_MAX 32768
#define SLICE_US (2 * MILLISECOND_US)
/* Lets a burst of causes share one dump. */
#define DUMP_PAUSE_US (100 * MILLISECOND_US)

struct kernel {
	const struct config *config;
	struct mnl_socket *socket;
	struct watcher watcher;
	bool readable;
	struct twins twins;
	struct importer importer;
	struct exporter exporter;
	bool may_export;

	uint64_t dump_at_us; /* TIME_NEVER if none is needed */
	bool dumping;
	bool interrupted; /* the table changed under this dump */
	bool dumped;      /* at least once */
	struct kernel_counters counters;
};

static void on_readable(void *context, UNUSED uint32_t events)
{
	((struct kernel *)context)->readable = true;
}

static int subscribe(struct kernel *kernel, struct loop *loop, struct error *err)
{
	int size = RECEIVE_BUFFER, nexthops = RTNLGRP_NEXTHOP, fd;

	kernel->socket = mnl_socket_open2(NETLINK_ROUTE, SOCK_CLOEXEC | SOCK_NONBLOCK);
	if (!kernel->socket || mnl_socket_bind(kernel->socket,
	                                       RTMGRP_LINK | RTMGRP_IPV4_IFADDR |
	                                               RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE,
	                                       MNL_SOCKET_AUTOPID) < 0)
		return error_errno(err, "cannot listen to the kernel's routes");
	/* Old kernels have no next-hop objects, and a smaller buffer only means more dumps. */
	mnl_socket_setsockopt(kernel->socket, NETLINK_ADD_MEMBERSHIP, &nexthops, sizeof(nexthops));
	fd = mnl_socket_get_fd(kernel->socket);
	if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)) < 0)
		setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, sizeof(size));
	return loop_watch(loop, fd, EPOLLIN, &kernel->watcher, err);
}

int kernel_open(struct kernel **result, const struct config *config, struct rib *rib,
                struct loop *loop, struct error *err)
{
	uint32_t export_table = config->kernel.export_table;
	struct kernel *kernel;
	int rc;

	*result = NULL;
	if (!config->kernel.import_table && !export_table)
		return 0;
	*result = kernel = xcalloc(1, sizeof(*kernel));
	kernel->config = config;
	kernel->watcher = (struct watcher){on_readable, kernel};
	kernel->importer.rib = rib;
	kernel->twins.count = config->interfaces.count;
	rc = subscribe(kernel, loop, err);
	if (rc == 0 && export_table)
		rc = exporter_open(&kernel->exporter, export_table, rib, &kernel->twins, err);
	return rc;
}

void kernel_close(struct kernel *kernel)
{
	if (!kernel)
		return;
	if (kernel->socket)
		mnl_socket_close(kernel->socket);
	exporter_close(&kernel->exporter);
	free(kernel);
}

static void want_dump(struct kernel *kernel)
{
	kernel->dump_at_us = MIN(kernel->dump_at_us, clock_now_us() + DUMP_PAUSE_US);
}

/* Returns whether any has changed: twins come and go with braid-dp. */
static bool find_twins(struct kernel *kernel)
{
	struct twins before = kernel->twins;

	for (size_t i = 0; i < kernel->twins.count; i++) {
		const char *name = kernel->config->interfaces.items[i].twin;

		kernel->twins.ifindex[i] = name ? if_nametoindex(name) : 0;
	}
	return memcmp(&before, &kernel->twins, sizeof(before)) != 0;
}

static void start_dump(struct kernel *kernel)
{
	struct {
		struct nlmsghdr header;
		struct rtmsg route;
	} request = {{sizeof(request), RTM_GETROUTE, NLM_F_REQUEST | NLM_F_DUMP}};

	kernel->dump_at_us = TIME_NEVER;
	if (mnl_socket_sendto(kernel->socket, &request, sizeof(request)) < 0) {
		want_dump(kernel);
		return;
	}
	find_twins(kernel);
	kernel->dumping = true;
	kernel->interrupted = false;
	kernel->counters.dumps++;
	kernel->importer.has_ties = false;
	rib_mark(kernel->importer.rib, RIB_IMPORTED);
	if (kernel->exporter.table)
		exporter_rewrite(&kernel->exporter, NULL);
}

/* A dump that was disturbed may have skipped routes, so only a clean one may sweep. */
static void end_dump(struct kernel *kernel, const struct nlmsghdr *message)
{
	const int *error = mnl_nlmsg_get_payload(message);

	kernel->dumping = false;
	if (mnl_nlmsg_get_payload_len(message) >= sizeof(*error) && *error < 0) {
		log_warning("cannot read the kernel's routes: %s", strerror(-*error));
		want_dump(kernel);
		return;
	}
	kernel->dumped = true;
	if (!kernel->interrupted)
		rib_sweep(kernel->importer.rib, RIB_IMPORTED);
}

static void on_own_route(struct kernel *kernel, const struct nlmsghdr *message,
                         const struct kernel_route *route)
{
	if (!kernel->exporter.table || route->table != kernel->exporter.table)
		return;
	if (message->nlmsg_type == RTM_DELROUTE)
		exporter_rewrite(&kernel->exporter, &route->prefix);
	else if (message->nlmsg_flags & NLM_F_MULTI)
		exporter_found(&kernel->exporter, &route->prefix);
}

static void on_route(struct kernel *kernel, const struct nlmsghdr *message)
{
	struct kernel_route route;

	if (!kernel_route_parse(message, &kernel->twins, &route))
		return;
	if (route.protocol == KERNEL_PROTOCOL_BRAID) {
		on_own_route(kernel, message, &route);
	} else if (route.table == kernel->config->kernel.import_table &&
	           route.protocol != RTPROT_KERNEL) {
		kernel->counters.ignored += !route.forwards && message->nlmsg_type == RTM_NEWROUTE;
		if (!importer_apply(&kernel->importer, message, &route))
			want_dump(kernel);
	}
}

static void on_message(struct kernel *kernel, const struct nlmsghdr *message)
{
	const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);

	if (message->nlmsg_flags & NLM_F_DUMP_INTR) {
		kernel->interrupted = true;
		want_dump(kernel);
	}
	switch (message->nlmsg_type) {
	case RTM_NEWROUTE:
	case RTM_DELROUTE:
		on_route(kernel, message);
		break;
	case NLMSG_DONE:
	case NLMSG_ERROR:
		end_dump(kernel, message);
		break;
	case RTM_NEWLINK:
	case RTM_DELLINK:
		if (find_twins(kernel) || (link->ifi_change & IFF_UP))
			want_dump(kernel);
		break;
	case RTM_DELADDR:
	case RTM_DELNEXTHOP:
		want_dump(kernel);
		break;
	default:
		break;
	}
}

static void receive(struct kernel *kernel)
{
	_Alignas(struct nlmsghdr) char buffer[DATAGRAM_MAX];
	int left = (int)mnl_socket_recvfrom(kernel->socket, buffer, sizeof(buffer));

	if (left < 0 && errno == EAGAIN) {
		kernel->readable = false;
	} else if (left < 0) {
		if (kernel->dump_at_us == TIME_NEVER)
			log_info(
				"missed some of the kernel's route changes; reading its table again");
		kernel->counters.overruns++;
		want_dump(kernel);
	}
	for (const struct nlmsghdr *message = (const void *)buffer; mnl_nlmsg_ok(message, left);
	     message = mnl_nlmsg_next(message, &left))
		on_message(kernel, message);
}

void kernel_import(struct kernel *kernel, uint64_t now_us)
{
	uint64_t until_us = clock_now_us() + SLICE_US;

	if (!kernel)
		return;
	while (kernel->readable && clock_now_us() < until_us)
		receive(kernel);
	/* A notification from before an overrun must not refresh a route that has gone since. */
	if (!kernel->readable && !kernel->dumping && now_us >= kernel->dump_at_us)
		start_dump(kernel);
}

void kernel_export(struct kernel *kernel, bool complete, uint64_t now_us)
{
	if (!kernel)
		return;
	kernel->may_export = complete && kernel->exporter.table;
	if (kernel->may_export)
		exporter_run(&kernel->exporter, now_us);
	kernel->counters.exports_failed = kernel->exporter.failures;
}

uint64_t kernel_deadline(const struct kernel *kernel)
{
	uint64_t export_us;

	if (!kernel)
		return TIME_NEVER;
	export_us = kernel->may_export ? exporter_deadline(&kernel->exporter) : TIME_NEVER;
	if (kernel->readable)
		return 0;
	return kernel->dumping ? export_us : MIN(export_us, kernel->dump_at_us);
}

bool kernel_is_importing(const struct kernel *kernel)
{
	return kernel && kernel->config->kernel.import_table && !kernel->dumped;
}

const struct kernel_counters *kernel_counters(const struct kernel *kernel)
{
	return &kernel->counters;
}
