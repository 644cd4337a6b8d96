#include "common/channel/version1.h"

#include "common/alloc.h"
#include "common/vec.h"

#include <glib.h>

#define LAST_TYPE CHANNEL_MATCH

struct sent_group {
	uint64_t key;
	size_t next; /* braid-dp lists members in the order that they were sent */
	size_t count;
	struct channel_hop hops[];
};

struct version1 {
	GHashTable *groups;
	VEC(uint64_t) unreported_watches;
	struct channel_buffer down;
	struct channel_buffer up;
};

struct version1 *version1_new(void)
{
	struct version1 *v1 = xcalloc(1, sizeof(*v1));

	v1->groups = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, free);
	return v1;
}

void version1_free(struct version1 *v1)
{
	if (!v1)
		return;
	g_hash_table_destroy(v1->groups);
	vec_free(&v1->unreported_watches);
	free(v1);
}

static bool copy_record(struct channel_buffer *to, const struct channel_record *record)
{
	void *body = channel_put_bytes(to, record->type, record->size);

	if (body)
		memcpy(body, record->body, record->size);
	return body;
}

static struct v1_hop hop_down(const struct channel_hop *hop)
{
	return (struct v1_hop){hop->weight, hop->interface, hop->alternate, hop->mac, hop->gateway};
}

static struct channel_hop hop_up(const struct v1_hop *hop)
{
	return (struct channel_hop){
		.weight = hop->weight,
		.interface = hop->interface,
		.alternate = hop->alternate,
		.mac = hop->mac,
		.gateway = hop->gateway,
	};
}

static void remember(struct version1 *v1, const struct channel_group *group, size_t count)
{
	size_t size = count * sizeof(group->hops[0]);
	struct sent_group *sent = xcalloc(1, sizeof(*sent) + size);

	sent->key = group->key;
	sent->count = count;
	memcpy(sent->hops, group->hops, size);
	g_hash_table_replace(v1->groups, &sent->key, sent);
}

/* No record is longer in version 1, so on the way down there is always room. */
static void group_down(struct version1 *v1, const struct channel_record *record)
{
	const struct channel_group *group = record->body;
	struct v1_group *old = channel_put_bytes(
		&v1->down, record->type, sizeof(*old) + record->count * sizeof(old->hops[0]));

	old->key = group->key;
	for (size_t i = 0; i < record->count; i++)
		old->hops[i] = hop_down(&group->hops[i]);
	if (record->count)
		remember(v1, group, record->count);
	else
		g_hash_table_remove(v1->groups, &group->key);
}

static void request_down(struct version1 *v1, const struct channel_record *record)
{
	const struct channel_request *request = record->body;
	const struct channel_flow *flow = &request->flow;
	struct v1_request *old =
		channel_put_bytes(&v1->down, record->type, sizeof(*old) + record->count);

	*old = (struct v1_request){
		.id = request->id,
		.query = request->query,
		.interface = request->interface,
		.snap_length = request->snap_length,
		.flow = {flow->label, flow->source_port, flow->destination_port, flow->protocol,
	                 flow->source, flow->destination},
	};
	memcpy(old->filter, request->filter, record->count);
}

const struct channel_buffer *version1_down(struct version1 *v1,
                                           const struct channel_buffer *message)
{
	struct channel_reader reader = {message->bytes, message->bytes + message->size};
	struct channel_record record;

	for (v1->down.size = 0; channel_next(&reader, &record);) {
		const struct channel_watch *watch = record.body;

		if (record.type == CHANNEL_GROUP_SET || record.type == CHANNEL_GROUP_DEL)
			group_down(v1, &record);
		else if (record.type == CHANNEL_REQUEST)
			request_down(v1, &record);
		else if (record.type == CHANNEL_WATCH_SET)
			vec_push(&v1->unreported_watches, watch->key);
		else if (record.type <= LAST_TYPE)
			copy_record(&v1->down, &record);
	}
	return &v1->down;
}

bool version1_next_report(struct version1 *v1, struct channel_gateway *report)
{
	if (!v1->unreported_watches.count)
		return false;
	*report = (struct channel_gateway){
		.key = v1->unreported_watches.items[--v1->unreported_watches.count],
		.state = GATEWAY_UP,
	};
	return true;
}

/* The hop as it was sent. One that was not stays as it is, for `check fib` to find. */
static struct channel_hop recall(struct version1 *v1, uint64_t key, const struct v1_hop *old)
{
	struct sent_group *sent = g_hash_table_lookup(v1->groups, &key);

	for (size_t tries = sent ? sent->count : 0; tries > 0; tries--) {
		const struct channel_hop *hop = &sent->hops[sent->next++ % sent->count];

		if (hop->weight == old->weight && hop->interface == old->interface &&
		    hop->alternate == old->alternate && mac_equal(&hop->mac, &old->mac) &&
		    ip_addr_equal(&hop->gateway, &old->gateway))
			return *hop;
	}
	return hop_up(old);
}

static bool member_up(struct version1 *v1, const struct channel_record *record)
{
	const struct v1_member *old = record->body;
	struct channel_member *member = channel_put(&v1->up, record->type, 0);

	if (!member || record->size != sizeof(*old))
		return false;
	*member = (struct channel_member){
		.group = old->group,
		.packets = old->packets,
		.bytes = old->bytes,
		.hop = recall(v1, old->group, &old->hop),
		.share_ppm = old->share_ppm,
		.alive = old->alive,
		.chosen = old->chosen,
	};
	return true;
}

static bool counter_up(struct version1 *v1, const struct channel_record *record)
{
	struct channel_counter *counter = channel_put(&v1->up, record->type, 0);

	if (!counter || record->size != sizeof(struct v1_counter))
		return false;
	memcpy(counter, record->body, record->size); /* only its closing name has grown */
	return true;
}

/* A group comes back when it was refused. */
static bool group_up(struct version1 *v1, const struct channel_record *record)
{
	const struct v1_group *old = record->body;
	size_t count = (record->size - sizeof(*old)) / sizeof(old->hops[0]);
	struct channel_group *group = channel_put(&v1->up, record->type, count);

	if (!group || record->size != sizeof(*old) + count * sizeof(old->hops[0]))
		return false;
	group->key = old->key;
	for (size_t i = 0; i < count; i++)
		group->hops[i] = hop_up(&old->hops[i]);
	return true;
}

static bool record_up(struct version1 *v1, const struct channel_record *record)
{
	switch (record->type) {
	case CHANNEL_MEMBER:
		return member_up(v1, record);
	case CHANNEL_COUNTER:
		return counter_up(v1, record);
	case CHANNEL_GROUP_SET:
		return group_up(v1, record);
	default:
		return record->type <= LAST_TYPE && copy_record(&v1->up, record);
	}
}

const struct channel_buffer *version1_up(struct version1 *v1, const struct channel_buffer *message)
{
	struct channel_reader reader = {message->bytes, message->bytes + message->size};
	struct channel_record record;

	for (v1->up.size = 0; reader.next != reader.end;)
		if (!channel_next_bytes(&reader, &record) || !record_up(v1, &record))
			return NULL;
	return &v1->up;
}
