/* The frames that pass between the links and their twins. */
#include "common/log.h"
#include "dataplane/stack/adopt.h"
#include "dataplane/stack/nd.h"
#include "dataplane/stack/state.h"

#include <sys/epoll.h>
#include <sys/uio.h>
#include <unistd.h>

#define POLL_TWINS 4
#define POLL_FRAMES 32 /* from each */

/*
 * A VRRP backup's macvlan still sends IGMP and MLD, from which switches would learn to send the
 * master's traffic here. An advertisement is meant to do that, and may precede its addresses.
 */
static void hide_idle_mac(const struct link *link, uint8_t *frame, size_t length)
{
	struct mac_addr *source = (struct mac_addr *)(frame + ETH_SOURCE);

	if (adopt_mac_is_idle(link, source) && !frame_is_vrrp(frame, length))
		*source = link->mac;
}

/* Returns false once the twin has no more. */
static bool send_kernel_frame(struct stack *stack, struct link *link)
{
	ssize_t length = read(link->twin.fd, stack->frame, sizeof(stack->frame));

	if (length < 0 && errno == EBADFD) {
		log_warning("%s was deleted; a restart brings it back", link->twin.name);
		twin_remove(stack, link);
	}
	if (length < ETHER_HDR_LEN)
		return false;
	if (!link->up) {
		stack->counters[DROP_LINK_DOWN]++;
	} else if (length > ETHER_HDR_LEN + link->mtu) {
		stack->counters[DROP_TOO_BIG]++;
	} else {
		hide_idle_mac(link, stack->frame, (size_t)length);
		nd_mark_as_router(stack->frame, (size_t)length);
		stack->transmit(stack->context, link->index, stack->frame, (size_t)length);
		stack->counters[COUNT_TWIN_SENT]++;
	}
	return true;
}

void stack_twin_poll(struct stack *stack)
{
	struct epoll_event events[POLL_TWINS];
	int ready =
		stack->twin_epoll < 0 ? 0 : epoll_wait(stack->twin_epoll, events, POLL_TWINS, 0);

	for (int i = 0; i < ready; i++) {
		struct link *link = events[i].data.ptr;

		if (!link)
			adopt_news(stack);
		for (int frames = 0; link && frames < POLL_FRAMES; frames++)
			if (!send_kernel_frame(stack, link))
				break;
	}
}

static void write_frame(struct stack *stack, const struct link *link, struct span head,
                        struct span body)
{
	struct iovec parts[] = {{(void *)head.data, head.length}, {(void *)body.data, body.length}};
	bool taken = writev(link->twin.fd, parts, ARRAY_SIZE(parts)) >= 0;

	stack->counters[taken ? COUNT_TWIN_DELIVERED : DROP_TWIN_REFUSED]++;
}

void twin_mirror(struct stack *stack, const struct link *link, struct span frame)
{
	if (twin_exists(&link->twin))
		write_frame(stack, link, frame, (struct span){0});
}

/* The twin of the link on which it arrived or, failing that, one that has its destination. */
static const struct link *twin_for(const struct stack *stack, const struct packet *packet)
{
	const struct ip_addr *destination = &packet->destination;

	if (twin_exists(&stack->links[packet->interface].twin))
		return &stack->links[packet->interface];
	if (ip_addr_is_scoped(destination) || ip_addr_is_scoped(&packet->source))
		return NULL;
	link_foreach(link, stack)
		if (twin_exists(&link->twin) && (link_role(link, destination) == ADDRESS_OWN ||
		                                 ip_addr_equal(destination, &stack->router_id)))
			return link;
	return NULL;
}

bool twin_deliver(struct stack *stack, const struct packet *packet)
{
	const struct link *link = twin_for(stack, packet);
	uint8_t ether[ETHER_HDR_LEN];

	if (!link)
		return false;

	bool keeps_mac = mac_is_multicast(&packet->to) || link_has_virtual_mac(link, &packet->to);

	ether_write(ether, keeps_mac ? &packet->to : &link->mac, &packet->from,
	            packet_ether_type(packet->ip));
	write_frame(stack, link, (struct span){ether, sizeof(ether)},
	            (struct span){packet->ip, packet->length});
	return true;
}
