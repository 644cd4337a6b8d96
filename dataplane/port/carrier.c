#include "dataplane/port/carrier.h"

#include "common/clock.h"

#include <libmnl/libmnl.h>
#include <linux/if.h>
#include <linux/rtnetlink.h>

#define POLL_INTERVAL_US (MILLISECOND_US / 2) /* so that every idle turn qualifies */
#define POLL_TIME_SHARE 50                    /* one port may take a fiftieth of the time */
#define POLL_LONGEST_US (100 * MILLISECOND_US)
#define NETLINK_BUFFER 32768
#define MEGABIT UINT64_C(1000000)

static void update(struct carrier *carrier, struct port *port, bool up, uint64_t speed)
{
	up &= port->state == PORT_SERVING;
	if (port->carrier == up && port->speed == speed)
		return;
	port->carrier = up;
	port->speed = speed;
	af_packet_clear_errors(&port->af_packet);
	if (carrier->changed)
		carrier->changed(carrier->context, port);
}

/* The keeper may be in a slow call to the driver. Wait for that only before forwarding begins. */
static void ask_driver(struct carrier *carrier, struct port *port, bool wait)
{
	struct rte_eth_link link = {.link_status = RTE_ETH_LINK_UP};

	if (port->state != PORT_SERVING ||
	    (wait ? pthread_mutex_lock : pthread_mutex_trylock)(&port->driver_lock) != 0)
		return;

	/* A TAP's driver looks for its Linux end, which may have moved to another namespace. */
	int rc = port->device->kind == DEVICE_TAP ? 0 : rte_eth_link_get_nowait(port->id, &link);

	pthread_mutex_unlock(&port->driver_lock);
	if (rc < 0)
		return;

	bool known = link.link_speed && link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN;

	update(carrier, port, port->ifindex ? port->carrier : link.link_status,
	       known ? link.link_speed * MEGABIT : port->speed);
}

static int on_link(const struct nlmsghdr *message, void *context)
{
	struct carrier *carrier = context;
	const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);

	/* Bridges report on their ports under a family of their own. */
	if (mnl_nlmsg_get_payload_len(message) < sizeof(*link) || link->ifi_family != AF_UNSPEC)
		return MNL_CB_OK;

	bool up = message->nlmsg_type == RTM_NEWLINK && (link->ifi_flags & IFF_LOWER_UP);

	for (unsigned i = 0; i < carrier->ports->count; i++) {
		struct port *port = &carrier->ports->items[i];

		if (port->ifindex == (unsigned)link->ifi_index)
			update(carrier, port, up, port->speed);
	}
	return MNL_CB_OK;
}

/* The answers are queued by the time this returns. */
static void ask_kernel(const struct carrier *carrier)
{
	for (unsigned i = 0; i < carrier->ports->count; i++) {
		struct {
			struct nlmsghdr header;
			struct ifinfomsg link;
		} request = {
			.header = {sizeof(request), RTM_GETLINK, NLM_F_REQUEST},
			.link.ifi_index = (int)carrier->ports->items[i].ifindex,
		};

		if (request.link.ifi_index)
			mnl_socket_sendto(carrier->netlink, &request, sizeof(request));
	}
}

void carrier_receive(struct carrier *carrier)
{
	_Alignas(struct nlmsghdr) char buffer[NETLINK_BUFFER];
	bool overrun = false;

	for (;;) {
		ssize_t size = mnl_socket_recvfrom(carrier->netlink, buffer, sizeof(buffer));

		if (size >= 0) {
			mnl_cb_run(buffer, (size_t)size, 0, 0, on_link, carrier);
		} else if (errno == ENOBUFS) {
			overrun = true;
		} else {
			break;
		}
	}
	if (overrun)
		ask_kernel(carrier);
}

int carrier_open(struct carrier *carrier, struct ports *ports, carrier_handler *changed,
                 void *context, struct error *err)
{
	bool any_linux = false;

	*carrier = (struct carrier){.ports = ports, .context = context};
	for (unsigned i = 0; i < ports->count; i++) {
		ask_driver(carrier, &ports->items[i], true);
		any_linux |= ports->items[i].ifindex != 0;
	}
	if (any_linux) {
		carrier->netlink = mnl_socket_open2(NETLINK_ROUTE, SOCK_NONBLOCK | SOCK_CLOEXEC);
		if (!carrier->netlink ||
		    mnl_socket_bind(carrier->netlink, RTMGRP_LINK, MNL_SOCKET_AUTOPID) < 0)
			return error_errno(err, "cannot watch links through netlink");
		ask_kernel(carrier);
		carrier_receive(carrier);
	}
	carrier->changed = changed;
	return 0;
}

void carrier_refresh(struct carrier *carrier, struct port *port)
{
	if (port->state != PORT_SERVING) {
		update(carrier, port, false, port->speed);
		return;
	}
	ask_driver(carrier, port, false);
	if (port->ifindex)
		ask_kernel(carrier);
}

void carrier_close(struct carrier *carrier)
{
	if (carrier->netlink)
		mnl_socket_close(carrier->netlink);
}

int carrier_fd(const struct carrier *carrier)
{
	return carrier->netlink ? mnl_socket_get_fd(carrier->netlink) : -1;
}

void carrier_poll(struct carrier *carrier, uint64_t now_us)
{
	for (unsigned i = 0; i < carrier->ports->count; i++) {
		struct port *port = &carrier->ports->items[i];

		if (port->ifindex || now_us < port->next_poll_us)
			continue;

		uint64_t start_us = clock_now_us();

		ask_driver(carrier, port, false);

		uint64_t pause_us = POLL_TIME_SHARE * (clock_now_us() - start_us);

		port->next_poll_us = now_us + MIN(MAX(pause_us, POLL_INTERVAL_US), POLL_LONGEST_US);
	}
}
