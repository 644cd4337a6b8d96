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

void carrier_set(struct carrier *carrier, struct port *port, bool up, uint64_t speed)
{
	up &= port->state == PORT_SERVING;
	if (port->carrier == up && port->speed == speed)
		return;
	port->carrier = up;
	port->speed = speed;
	af_packet_clear_errors(&port->af_packet);
	carrier->changed(carrier->context, port);
}

/* The keeper may be in a slow call to the driver, which is not waited for. */
static void ask_driver(struct carrier *carrier, struct port *port)
{
	struct rte_eth_link link = {.link_status = RTE_ETH_LINK_UP};

	if (port->lacp || pthread_mutex_trylock(&port->driver_lock) != 0)
		return;

	/* A TAP's driver looks for its Linux end, which may have moved to another namespace. */
	int rc = port->device->kind == DEVICE_TAP ? 0 : rte_eth_link_get_nowait(port->id, &link);

	pthread_mutex_unlock(&port->driver_lock);
	if (rc < 0)
		return;

	bool known = link.link_speed && link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN;

	port->speed_is_read = true;
	carrier_set(carrier, port, port->ifindex ? port->carrier : link.link_status,
	            known ? link.link_speed * MEGABIT : port->speed);
}

/* Spares a port that waits for this Linux interface the rest of its pause. A TAP makes its own. */
static void offer(const struct carrier *carrier, struct port *port, int ifindex)
{
	AUTO_FREE char *name = device_argument(port->device, "iface");

	if (!name || port->device->kind == DEVICE_TAP || if_nametoindex(name) != (unsigned)ifindex)
		return;
	port->has_appeared = true;
	keeper_wake(carrier->ports->keeper);
}

static int on_link(const struct nlmsghdr *message, void *context)
{
	struct carrier *carrier = context;
	const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);

	/* Bridges report on their ports under a family of their own. */
	if (mnl_nlmsg_get_payload_len(message) < sizeof(*link) || link->ifi_family != AF_UNSPEC)
		return MNL_CB_OK;

	bool exists = message->nlmsg_type == RTM_NEWLINK;

	ports_foreach(port, carrier->ports) {
		if (!port_is_running(port) && exists)
			offer(carrier, port, link->ifi_index);
		if (!port_is_running(port) || port->ifindex != (unsigned)link->ifi_index)
			continue;
		carrier_set(carrier, port, exists && link->ifi_flags & IFF_LOWER_UP, port->speed);
		if (!exists)
			port->troubles |= TROUBLE_GONE;
	}
	return MNL_CB_OK;
}

/* The answer is queued by the time this returns. */
static void ask_kernel(const struct carrier *carrier, const struct port *port)
{
	struct {
		struct nlmsghdr header;
		struct ifinfomsg link;
	} request = {.header = {sizeof(request), RTM_GETLINK, NLM_F_REQUEST}};

	if (port->state != PORT_SERVING || !port->ifindex)
		return;
	request.link.ifi_index = (int)port->ifindex;
	mnl_socket_sendto(carrier->netlink, &request, sizeof(request));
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
	if (!overrun)
		return;
	ports_foreach(port, carrier->ports)
		ask_kernel(carrier, port);
}

int carrier_open(struct carrier *carrier, struct ports *ports, carrier_handler *changed,
                 void *context, struct error *err)
{
	*carrier = (struct carrier){ports, changed, context,
	                            mnl_socket_open2(NETLINK_ROUTE, SOCK_NONBLOCK | SOCK_CLOEXEC)};
	if (!carrier->netlink ||
	    mnl_socket_bind(carrier->netlink, RTMGRP_LINK, MNL_SOCKET_AUTOPID) < 0)
		return error_errno(err, "cannot watch links through netlink");
	return 0;
}

void carrier_refresh(struct carrier *carrier, struct port *port)
{
	port->speed_is_read = false;
	if (port->state != PORT_SERVING) {
		carrier_set(carrier, port, false, port->speed);
		return;
	}
	ask_driver(carrier, port);
	ask_kernel(carrier, port);
}

void carrier_close(struct carrier *carrier)
{
	if (carrier->netlink)
		mnl_socket_close(carrier->netlink);
}

int carrier_fd(const struct carrier *carrier)
{
	return mnl_socket_get_fd(carrier->netlink);
}

void carrier_poll(struct carrier *carrier, uint64_t now_us)
{
	ports_foreach(port, carrier->ports) {
		if (port->state != PORT_SERVING || (port->ifindex && port->speed_is_read) ||
		    now_us < port->next_poll_us)
			continue;

		uint64_t start_us = clock_now_us();

		ask_driver(carrier, port);

		uint64_t pause_us = POLL_TIME_SHARE * (clock_now_us() - start_us);

		port->next_poll_us = now_us + MIN(MAX(pause_us, POLL_INTERVAL_US), POLL_LONGEST_US);
	}
}
