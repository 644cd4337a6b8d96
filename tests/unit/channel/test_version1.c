#include "common/channel/version1.h"

#include <criterion/criterion.h>

static struct version1 *v1;
static struct channel_buffer message;

static const struct channel_hop hops[] = {
	{.weight = 3, .end = 11, .interface = 1, .mac = {{2, 0, 0, 0, 0, 1}}},
	{.weight = 3, .end = 12, .interface = 1, .mac = {{2, 0, 0, 0, 0, 1}}},
	{.weight = 2, .end = 13, .alternate = 1, .gateway = {IP_V4, {10, 0, 0, 1}}, .watch = 5},
};

static const struct v1_hop old_hops[] = {
	{.weight = 3, .interface = 1, .mac = {{2, 0, 0, 0, 0, 1}}},
	{.weight = 3, .interface = 1, .mac = {{2, 0, 0, 0, 0, 1}}},
	{.weight = 2, .alternate = 1, .gateway = {IP_V4, {10, 0, 0, 1}}},
};

static void set_up(void)
{
	v1 = version1_new();
}

static void tear_down(void)
{
	version1_free(v1);
}

TestSuite(version1, .init = set_up, .fini = tear_down);

/* The body of a message's only record, which has that type and size. */
static const void *only_record(const struct channel_buffer *from, unsigned type, size_t size)
{
	struct channel_reader reader;
	struct channel_record record;

	cr_assert_not_null(from);
	reader = (struct channel_reader){from->bytes, from->bytes + from->size};
	cr_assert(channel_next_bytes(&reader, &record) && reader.next == reader.end);
	cr_assert(record.type == type && record.size == size);
	return record.body;
}

static const struct channel_buffer *send_group(void)
{
	struct channel_group *group = channel_begin(&message, CHANNEL_GROUP_SET, 3);

	*group = (struct channel_group){.key = 7, .pinned = 1, .discard = DISCARD_PROHIBIT};
	memcpy(group->hops, hops, sizeof(hops));
	return version1_down(v1, &message);
}

static const struct channel_member *receive_member(struct v1_hop hop)
{
	message.size = 0;
	*(struct v1_member *)channel_put_bytes(&message, 25, 64) =
		(struct v1_member){7, 100, 6400, hop, 500000, 1, 1};
	return only_record(version1_up(v1, &message), CHANNEL_MEMBER,
	                   sizeof(struct channel_member));
}

Test(version1, a_group_keeps_every_hop_and_comes_back_when_refused)
{
	const struct channel_buffer *sent = send_group();
	const struct v1_group *old = only_record(sent, 15, 16 + 3 * 32);
	const struct channel_group *back =
		only_record(version1_up(v1, sent), CHANNEL_GROUP_SET, 16 + sizeof(hops));

	cr_assert(old->key == 7 && old->reserved == 0 && back->key == 7);
	for (size_t i = 0; i < 3; i++) {
		cr_assert_arr_eq(&old->hops[i], &old_hops[i], 30);
		cr_assert_eq(back->hops[i].weight, hops[i].weight);
	}
}

Test(version1, members_get_their_ends_back_in_every_listing)
{
	send_group();
	for (size_t i = 0; i < 6; i++) {
		const struct channel_member *member = receive_member(old_hops[i % 3]);

		cr_assert(member->hop.end == hops[i % 3].end &&
		          member->hop.watch == hops[i % 3].watch);
		cr_assert(member->group == 7 && member->packets == 100 && member->bytes == 6400);
		cr_assert(member->share_ppm == 500000 && member->alive && member->chosen);
	}
}

Test(version1, a_member_that_was_not_sent_is_not_made_to_look_right)
{
	struct v1_hop wrong = old_hops[0];

	send_group();
	wrong.weight = 4;
	cr_assert(receive_member(wrong)->hop.weight == 4 && receive_member(wrong)->hop.end == 0);
	((struct channel_group *)channel_begin(&message, CHANNEL_GROUP_DEL, 0))->key = 7;
	version1_down(v1, &message);
	cr_assert_eq(receive_member(old_hops[0])->hop.end, 0);
}

Test(version1, a_watch_is_not_sent_and_its_gateway_is_up)
{
	struct channel_gateway report;

	channel_begin(&message, CHANNEL_BATCH, 0);
	((struct channel_watch *)channel_put(&message, CHANNEL_WATCH_SET, 0))->key = 5;
	((struct channel_watch *)channel_put(&message, CHANNEL_WATCH_DEL, 0))->key = 6;
	only_record(version1_down(v1, &message), 4, 8);
	cr_assert(version1_next_report(v1, &report));
	cr_assert(report.key == 5 && report.state == GATEWAY_UP);
	cr_assert_not(version1_next_report(v1, &report));
}

Test(version1, a_request_loses_only_its_tunnel)
{
	struct channel_request *request = channel_begin(&message, CHANNEL_REQUEST, 3);
	const struct v1_request *old;

	*request = (struct channel_request){1, 2, 3, 4, {5, 6, 7, 8, 9, {IP_V4}, {IP_V6}}};
	memcpy(request->filter, "udp", 3);
	old = only_record(version1_down(v1, &message), 7, 56 + 3);
	cr_assert(old->id == 1 && old->query == 2 && old->interface == 3 && old->snap_length == 4);
	cr_assert(old->flow.label == 5 && old->flow.source_port == 7 &&
	          old->flow.destination_port == 8 && old->flow.protocol == 9);
	cr_assert(old->flow.source.family == IP_V4 && old->flow.destination.family == IP_V6);
	cr_assert_arr_eq(old->filter, "udp", 3);
}

Test(version1, a_counter_keeps_its_name)
{
	const struct channel_counter *counter;

	*(struct v1_counter *)channel_put_bytes(&message, 24, 56) =
		(struct v1_counter){9, 2, 1, "rx_packets"};
	counter = only_record(version1_up(v1, &message), CHANNEL_COUNTER, sizeof(*counter));
	cr_assert(counter->value == 9 && counter->interface == 2 && counter->gauge);
	cr_assert_str_eq(counter->name, "rx_packets");
}

Test(version1, what_that_version_cannot_send_is_refused)
{
	static const enum channel_type types[] = {CHANNEL_COUNTER, CHANNEL_MEMBER, CHANNEL_GATEWAY,
	                                          CHANNEL_GROUP_SET};

	for (size_t i = 0; i < 4; i++) {
		for (size_t size = 0; size <= 40; size += 40) {
			message.size = 0;
			channel_put_bytes(&message, types[i], size);
			cr_assert_null(version1_up(v1, &message));
		}
	}
	channel_begin(&message, CHANNEL_ACK, 0);
	message.size--;
	cr_assert_null(version1_up(v1, &message));

	for (message.size = 0; channel_put_bytes(&message, CHANNEL_COUNTER, 56);)
		continue;
	cr_assert_null(version1_up(v1, &message));
}
