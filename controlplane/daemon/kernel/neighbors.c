#include "controlplane/daemon/kernel/neighbors.h"

#include "common/clock.h"

struct permanent_neighbor {
	struct static_neighbor station;
	uint16_t interface;
	bool is_ours;
	uint32_t generation;
};

void neighbors_free(struct neighbors *neighbors)
{
	vec_free(&neighbors->permanent);
}

static struct permanent_neighbor *find(const struct neighbors *neighbors, uint16_t interface,
                                       const struct ip_addr *address)
{
	vec_foreach(neighbor, &neighbors->permanent)
		if (neighbor->interface == interface &&
		    ip_addr_equal(&neighbor->station.address, address))
			return neighbor;
	return NULL;
}

static const struct static_neighbor *find_static(const struct neighbor_list *list,
                                                 const struct ip_addr *address)
{
	vec_foreach(neighbor, list)
		if (ip_addr_equal(&neighbor->address, address))
			return neighbor;
	return NULL;
}

static void note_change(struct neighbors *neighbors, const struct permanent_neighbor *neighbor)
{
	struct interface *interface = &neighbors->interfaces->items[neighbor->interface];

	if (!neighbor->is_ours && interface->send_at_us == TIME_NEVER)
		interface->send_at_us = 0;
	neighbors->unwritten = true;
}

static void forget(struct neighbors *neighbors, struct permanent_neighbor *neighbor)
{
	note_change(neighbors, neighbor);
	*neighbor = neighbors->permanent.items[--neighbors->permanent.count];
}

void neighbors_mark(struct neighbors *neighbors)
{
	neighbors->generation++;
}

void neighbors_sweep(struct neighbors *neighbors)
{
	for (size_t i = neighbors->permanent.count; i-- > 0;)
		if (neighbors->permanent.items[i].generation != neighbors->generation)
			forget(neighbors, &neighbors->permanent.items[i]);
	neighbors->unwritten = true;
}

/* Returns false unless it is an Ethernet station's. */
static bool parse_mac(const struct nlattr *attribute, struct mac_addr *mac)
{
	if (!attribute || mnl_attr_get_payload_len(attribute) != sizeof(*mac))
		return false;
	memcpy(mac, mnl_attr_get_payload(attribute), sizeof(*mac));
	return !mac_is_zero(mac) && !mac_is_multicast(mac);
}

static bool has_our_protocol(const struct nlattr *attribute)
{
	return attribute && mnl_attr_validate(attribute, MNL_TYPE_U8) == 0 &&
	       mnl_attr_get_u8(attribute) == KERNEL_PROTOCOL_BRAID;
}

void neighbors_apply(struct neighbors *neighbors, const struct nlmsghdr *message)
{
	struct rtnl_attributes attributes;
	const struct ndmsg *header = rtnl_parse(message, sizeof(*header), &attributes);
	int interface = header ? twins_interface(neighbors->twins, header->ndm_ifindex) : -ENODEV;
	struct permanent_neighbor heard = {.interface = interface,
	                                   .generation = neighbors->generation};
	struct permanent_neighbor *old;
	bool present;

	if (interface < 0 || (header->ndm_family != AF_INET && header->ndm_family != AF_INET6) ||
	    (header->ndm_flags & NTF_PROXY))
		return;
	heard.station.address = rtnl_address(attributes.by_type[NDA_DST], 0);
	heard.is_ours = has_our_protocol(attributes.by_type[NDA_PROTOCOL]);
	present = message->nlmsg_type == RTM_NEWNEIGH && (header->ndm_state & NUD_PERMANENT) &&
	          ip_addr_is_unicast(&heard.station.address) &&
	          parse_mac(attributes.by_type[NDA_LLADDR], &heard.station.mac);
	old = find(neighbors, interface, &heard.station.address);
	if (old && present && old->is_ours == heard.is_ours &&
	    mac_equal(&old->station.mac, &heard.station.mac)) {
		*old = heard;
		return;
	}
	if (old)
		forget(neighbors, old);
	if (present) {
		vec_push(&neighbors->permanent, heard);
		note_change(neighbors, &heard);
	}
}

static void request(struct neighbors *neighbors, uint16_t type, uint16_t interface,
                    const struct static_neighbor *station)
{
	_Alignas(struct nlmsghdr) char buffer[RTNL_REQUEST_MAX] = {0};
	struct nlmsghdr *message = mnl_nlmsg_put_header(buffer);
	struct ndmsg *header = mnl_nlmsg_put_extra_header(message, sizeof(*header));
	int rc;

	message->nlmsg_type = type;
	message->nlmsg_flags = type == RTM_NEWNEIGH ? NLM_F_CREATE | NLM_F_REPLACE : 0;
	header->ndm_family = rtnl_family(&station->address);
	header->ndm_ifindex = (int)neighbors->twins->items[interface].ifindex;
	header->ndm_state = NUD_PERMANENT;
	rtnl_put_address(message, NDA_DST, &station->address);
	mnl_attr_put(message, NDA_LLADDR, sizeof(station->mac), &station->mac);
	mnl_attr_put_u8(message, NDA_PROTOCOL, KERNEL_PROTOCOL_BRAID);
	rc = rtnl_change(neighbors->socket, message);
	if (rc == 0 || rc == -ENOENT || neighbors->warned)
		return;
	log_warning("cannot tell the kernel of the static neighbour %s: %s",
	            ip_addr_text(&station->address).text, strerror(-rc));
	neighbors->warned = true;
}

static void write_statics(struct neighbors *neighbors, const struct interface *interface)
{
	vec_foreach(station, &interface->config->neighbors) {
		const struct permanent_neighbor *has =
			find(neighbors, interface->number, &station->address);

		if (!has || (has->is_ours && !mac_equal(&has->station.mac, &station->mac)))
			request(neighbors, RTM_NEWNEIGH, interface->number, station);
	}
}

void neighbors_write(struct neighbors *neighbors)
{
	neighbors->unwritten = false;
	interface_foreach(interface, neighbors->interfaces)
		if (neighbors->twins->items[interface->number].up)
			write_statics(neighbors, interface);
	vec_foreach(neighbor, &neighbors->permanent) {
		const struct interface *interface =
			&neighbors->interfaces->items[neighbor->interface];

		if (neighbor->is_ours && interface->config &&
		    !find_static(&interface->config->neighbors, &neighbor->station.address))
			request(neighbors, RTM_DELNEIGH, neighbor->interface, &neighbor->station);
	}
}

void neighbors_append(const struct neighbors *neighbors, uint16_t interface,
                      struct neighbor_list *list)
{
	vec_foreach(neighbor, &neighbors->permanent)
		if (neighbor->interface == interface && !neighbor->is_ours &&
		    list->count < CHANNEL_MAX_NEIGHBORS &&
		    !find_static(list, &neighbor->station.address))
			vec_push(list, neighbor->station);
}
