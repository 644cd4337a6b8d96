#include "common/channel/codec.h"

#include "common/hash.h"

#include <errno.h>
#include <string.h>

#define ALIGNMENT 8

struct record_header {
	uint32_t type;
	uint32_t size; /* of the body, without the padding that aligns the next record */
};

static bool addr_valid(const struct ip_addr *addr)
{
	static const uint8_t zeros[sizeof(addr->bytes)];
	unsigned size = ip_family_size(addr->family);

	return (size || addr->family == IP_NONE) &&
	       memcmp(addr->bytes + size, zeros, sizeof(zeros) - size) == 0;
}

static bool prefix_valid(const struct ip_prefix *prefix)
{
	return prefix->addr.family != IP_NONE && addr_valid(&prefix->addr) &&
	       prefix->length <= 8 * ip_family_size(prefix->addr.family);
}

#define TERMINATED(text) (memchr(text, '\0', sizeof(text)) != NULL)

static bool route_valid(const struct channel_record *record)
{
	const struct channel_route *route = record->body;

	return prefix_valid(&route->prefix);
}

static bool group_valid(const struct channel_record *record)
{
	const struct channel_group *group = record->body;

	for (size_t i = 0; i < record->count; i++)
		if (!addr_valid(&group->hops[i].gateway))
			return false;
	return true;
}

static bool interface_valid(const struct channel_record *record)
{
	const struct channel_interface *interface = record->body;

	for (size_t i = 0; i < record->count; i++)
		if (!prefix_valid(&interface->addresses[i]))
			return false;
	return true;
}

static bool definition_valid(const struct channel_record *record)
{
	const struct channel_definition *definition = record->body;

	return TERMINATED(definition->name) && TERMINATED(definition->twin) &&
	       !memchr(definition->device, '\0', record->count);
}

static bool device_valid(const struct channel_record *record)
{
	const struct channel_device *device = record->body;

	for (size_t i = 0; i < record->count; i++)
		if (!TERMINATED(device->members[i].name))
			return false;
	return TERMINATED(device->problem);
}

static bool adopted_valid(const struct channel_record *record)
{
	const struct channel_adopted *adopted = record->body;

	for (size_t i = 0; i < record->count; i++)
		if (!prefix_valid(&adopted->addresses[i].address))
			return false;
	return true;
}

static bool neighbor_valid(const struct channel_record *record)
{
	const struct channel_neighbor *neighbor = record->body;

	return neighbor->address.family != IP_NONE && addr_valid(&neighbor->address) &&
	       TERMINATED(neighbor->state);
}

static bool neighbors_valid(const struct channel_record *record)
{
	const struct channel_neighbors *list = record->body;

	for (size_t i = 0; i < record->count; i++)
		if (!neighbor_valid(&(struct channel_record){.body = &list->neighbors[i]}))
			return false;
	return true;
}

static bool watch_valid(const struct channel_record *record)
{
	const struct channel_watch *watch = record->body;

	for (size_t i = 0; i < CHANNEL_MAX_CHECKS; i++)
		if (!addr_valid(&watch->checks[i]))
			return false;
	return watch->gateway.family != IP_NONE && addr_valid(&watch->gateway) &&
	       watch->fault <= GATEWAY_UNCHECKED;
}

static bool gateway_valid(const struct channel_record *record)
{
	const struct channel_gateway *gateway = record->body;

	for (size_t i = 0; i < CHANNEL_MAX_CHECKS; i++)
		if (!addr_valid(&gateway->checks[i].source))
			return false;
	return gateway->state <= GATEWAY_HELD && gateway->fault <= GATEWAY_UNCHECKED;
}

static bool timers_valid(const struct channel_record *record)
{
	const struct channel_timers *timers = record->body;

	return timers->reachable_us > 0 && timers->retransmit_us > 0;
}

static bool keys_valid(const struct channel_record *record)
{
	const struct keyring *keys = record->body;

	return keys->count <= KEYRING_MAX;
}

static bool request_valid(const struct channel_record *record)
{
	const struct channel_request *request = record->body;

	return addr_valid(&request->flow.source) && addr_valid(&request->flow.destination);
}

static bool reply_valid(const struct channel_record *record)
{
	const struct channel_reply *reply = record->body;

	return reply->error <= 0 && TERMINATED(reply->reason);
}

static bool counter_valid(const struct channel_record *record)
{
	const struct channel_counter *counter = record->body;

	return TERMINATED(counter->name);
}

static bool member_valid(const struct channel_record *record)
{
	const struct channel_member *member = record->body;

	return addr_valid(&member->hop.gateway);
}

static bool match_valid(const struct channel_record *record)
{
	const struct channel_match *match = record->body;

	return match->kind <= CHANNEL_MATCH_CONNECTED && prefix_valid(&match->prefix);
}

struct layout {
	const char *name;
	size_t fixed;   /* bytes before the closing array */
	size_t element; /* of that array; 0 without one */
	size_t max_count;
	bool (*valid)(const struct channel_record *record);
};

#define PLAIN(name) .fixed = sizeof(struct name)
#define ARRAY(name, array, max)                                                                    \
	.fixed = sizeof(struct name), .element = sizeof(((struct name *)0)->array[0]),             \
	.max_count = (max)

static const struct layout layouts[CHANNEL_TYPES] = {
	[CHANNEL_HELLO] = {"hello", PLAIN(channel_hello)},
	[CHANNEL_WELCOME] = {"welcome", PLAIN(channel_hello)},
	[CHANNEL_RESET] = {"reset"},
	[CHANNEL_BATCH] = {"batch", PLAIN(channel_sequence)},
	[CHANNEL_ACK] = {"ack", PLAIN(channel_sequence)},
	[CHANNEL_FAILURE] = {"failure", PLAIN(channel_status)},
	[CHANNEL_REQUEST] = {"request", ARRAY(channel_request, filter, CHANNEL_MAX_FILTER),
                             request_valid},
	[CHANNEL_REPLY] = {"reply", PLAIN(channel_reply), .valid = reply_valid},
	[CHANNEL_FRAME] = {"frame", ARRAY(channel_frame, payload, CHANNEL_MAX_FRAME)},
	[CHANNEL_LINK] = {"link", PLAIN(channel_link)},
	[CHANNEL_LIVENESS] = {"liveness", PLAIN(channel_liveness)},
	[CHANNEL_CAPTURED] = {"captured", ARRAY(channel_captured, frame, CHANNEL_MAX_FRAME)},
	[CHANNEL_GATEWAY] = {"gateway", PLAIN(channel_gateway), .valid = gateway_valid},
	[CHANNEL_SYNC_BEGIN] = {"sync begin"},
	[CHANNEL_SYNC_END] = {"sync end"},
	[CHANNEL_GROUP_SET] = {"group set", ARRAY(channel_group, hops, CHANNEL_MAX_MEMBERS),
                               group_valid},
	[CHANNEL_GROUP_DEL] = {"group del", PLAIN(channel_group)},
	[CHANNEL_ROUTE_ADD] = {"route add", PLAIN(channel_route), .valid = route_valid},
	[CHANNEL_ROUTE_DEL] = {"route del", PLAIN(channel_route), .valid = route_valid},
	[CHANNEL_INTERFACE_SET] = {"interface set",
                                   ARRAY(channel_interface, addresses, CHANNEL_MAX_ADDRESSES),
                                   interface_valid},
	[CHANNEL_NEIGHBORS_SET] = {"neighbors set",
                                   ARRAY(channel_neighbors, neighbors, CHANNEL_MAX_NEIGHBORS),
                                   neighbors_valid},
	[CHANNEL_PROBE_SET] = {"probe set", PLAIN(channel_probe)},
	[CHANNEL_PROBE_DEL] = {"probe del", PLAIN(channel_probe)},
	[CHANNEL_KEYS_SET] = {"keys set", PLAIN(keyring), .valid = keys_valid},
	[CHANNEL_WATCH_SET] = {"watch set", PLAIN(channel_watch), .valid = watch_valid},
	[CHANNEL_WATCH_DEL] = {"watch del", PLAIN(channel_watch)},
	[CHANNEL_REBALANCE_SET] = {"rebalance set",
                                   ARRAY(channel_rebalance, bandwidths, CHANNEL_MAX_INTERFACES)},
	[CHANNEL_LAYOUT_BEGIN] = {"layout begin"},
	[CHANNEL_LAYOUT_ADD] = {"layout add",
                                ARRAY(channel_definition, device, CHANNEL_MAX_DEVICE_TEXT),
                                definition_valid},
	[CHANNEL_LAYOUT_COMMIT] = {"layout commit"},
	[CHANNEL_DEVICE] = {"device", ARRAY(channel_device, members, CHANNEL_MAX_BOND_MEMBERS),
                            device_valid},
	[CHANNEL_ADOPTED] = {"adopted", ARRAY(channel_adopted, addresses, CHANNEL_MAX_ADOPTED),
                             adopted_valid},
	[CHANNEL_TIMERS_SET] = {"timers set", PLAIN(channel_timers), .valid = timers_valid},
	[CHANNEL_SOURCE_CHECK_SET] = {"source check set", PLAIN(channel_source_check)},
	[CHANNEL_COUNTER] = {"counter", PLAIN(channel_counter), .valid = counter_valid},
	[CHANNEL_MEMBER] = {"member", PLAIN(channel_member), .valid = member_valid},
	[CHANNEL_NEIGHBOR] = {"neighbor", PLAIN(channel_neighbor), .valid = neighbor_valid},
	[CHANNEL_TRAFFIC] = {"traffic", PLAIN(channel_traffic)},
	[CHANNEL_MATCH] = {"match", PLAIN(channel_match), .valid = match_valid},
};

const char *channel_type_name(enum channel_type type)
{
	return layouts[type].name;
}

static size_t framed_size(size_t body_size)
{
	return sizeof(struct record_header) + (body_size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
}

size_t channel_record_size(enum channel_type type, size_t count)
{
	return framed_size(layouts[type].fixed + count * layouts[type].element);
}

void *channel_put_bytes(struct channel_buffer *buffer, enum channel_type type, size_t size)
{
	if (framed_size(size) > sizeof(buffer->bytes) - buffer->size)
		return NULL;

	struct record_header *header = memset(buffer->bytes + buffer->size, 0, framed_size(size));

	header->type = type;
	header->size = (uint32_t)size;
	buffer->size += framed_size(size);
	return header + 1;
}

void *channel_put(struct channel_buffer *buffer, enum channel_type type, size_t count)
{
	const struct layout *layout = &layouts[type];

	if (count > layout->max_count)
		return NULL;
	return channel_put_bytes(buffer, type, layout->fixed + count * layout->element);
}

void *channel_begin(struct channel_buffer *buffer, enum channel_type type, size_t count)
{
	buffer->size = 0;
	return channel_put(buffer, type, count);
}

bool channel_next_bytes(struct channel_reader *reader, struct channel_record *record)
{
	const struct record_header *header = (const void *)reader->next;
	size_t left = (size_t)(reader->end - reader->next);

	if (left < sizeof(*header) || framed_size(header->size) > left)
		return false;
	*record = (struct channel_record){header->type, header + 1, header->size};
	reader->next += framed_size(header->size);
	return true;
}

bool channel_next(struct channel_reader *reader, struct channel_record *record)
{
	if (!channel_next_bytes(reader, record) || record->type < CHANNEL_HELLO ||
	    record->type >= CHANNEL_TYPES)
		return false;

	const struct layout *layout = &layouts[record->type];

	if (layout->element)
		record->count = (record->size - layout->fixed) / layout->element;
	return record->size >= layout->fixed;
}

static bool record_valid(const struct channel_record *record)
{
	const struct layout *layout = &layouts[record->type];

	return record->count <= layout->max_count &&
	       record->size == layout->fixed + record->count * layout->element &&
	       (!layout->valid || layout->valid(record));
}

int channel_read(struct channel_reader *reader, const struct channel_buffer *buffer)
{
	struct channel_reader check = {buffer->bytes, buffer->bytes + buffer->size};
	struct channel_record record;

	*reader = check;
	do {
		if (!channel_next(&check, &record) || !record_valid(&record))
			return -EBADMSG;
	} while (check.next != check.end);
	return 0;
}

uint16_t channel_link_identity(const char *device, uint16_t vlan)
{
	return 1 + hash_bytes(device, strlen(device), mix64(vlan)) % UINT16_MAX;
}
