#include "common/channel/codec.h"
#include "common/rng.h"

#include <criterion/criterion.h>

static struct channel_buffer buffer;

static int read_buffer(void)
{
	struct channel_reader reader;

	return channel_read(&reader, &buffer);
}

static struct channel_route *one_route(void)
{
	struct channel_route *route = channel_begin(&buffer, CHANNEL_ROUTE_ADD, 0);

	route->prefix = (struct ip_prefix){{IP_V4, {10}}, 8};
	return route;
}

/* Puts a frame or a group whose content follows from the seed. */
static bool put_seeded(uint64_t seed)
{
	size_t count = seed % (CHANNEL_MAX_MEMBERS + 1);

	if (seed >> 63) {
		struct channel_frame *frame = channel_put(&buffer, CHANNEL_FRAME, count);

		return frame && memset(frame->payload, (uint8_t)seed, count);
	}

	struct channel_group *group = channel_put(&buffer, CHANNEL_GROUP_SET, count);

	for (size_t i = 0; group && i < count; i++)
		group->hops[i].weight = (uint32_t)(seed + i);
	return group;
}

static void expect_seeded(const struct channel_record *record, uint64_t seed)
{
	const struct channel_frame *frame = record->body;
	const struct channel_group *group = record->body;
	bool same = record->type == (seed >> 63 ? CHANNEL_FRAME : CHANNEL_GROUP_SET) &&
	            record->count == seed % (CHANNEL_MAX_MEMBERS + 1);

	for (size_t i = 0; same && i < record->count; i++)
		same = seed >> 63 ? frame->payload[i] == (uint8_t)seed
		                  : group->hops[i].weight == (uint32_t)(seed + i);
	cr_assert(same, "seed %lu", seed);
}

Test(codec, full_messages_of_random_records_round_trip)
{
	for (uint64_t seed = 1; seed <= 10; seed++) {
		struct rng writing = {seed};
		struct rng reading = {seed};
		struct channel_reader reader;
		struct channel_record record;
		int count = 0;

		for (buffer.size = 0; put_seeded(rng_next(&writing));)
			count++;
		cr_assert_eq(channel_read(&reader, &buffer), 0);
		for (; channel_next(&reader, &record); count--)
			expect_seeded(&record, rng_next(&reading));
		cr_assert_eq(count, 0);
	}
}

Test(codec, every_truncation_is_refused)
{
	one_route();
	cr_assert_eq(read_buffer(), 0);
	while (buffer.size-- > 0)
		cr_assert_eq(read_buffer(), -EBADMSG, "%zu bytes", buffer.size);
}

Test(codec, unknown_types_are_refused)
{
	const uint32_t types[] = {0, CHANNEL_TYPES, UINT32_MAX};

	for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
		one_route();
		memcpy(buffer.bytes, &types[i], sizeof(types[i]));
		cr_assert_eq(read_buffer(), -EBADMSG);
	}
}

Test(codec, impossible_fields_are_refused)
{
	one_route()->prefix.length = 33;
	cr_assert_eq(read_buffer(), -EBADMSG);
	one_route()->prefix.addr.family = 5;
	cr_assert_eq(read_buffer(), -EBADMSG);
	one_route()->prefix.addr.bytes[4] = 1;
	cr_assert_eq(read_buffer(), -EBADMSG);

	struct keyring *keys = channel_begin(&buffer, CHANNEL_KEYS_SET, 0);

	keys->count = KEYRING_MAX + 1;
	cr_assert_eq(read_buffer(), -EBADMSG);

	struct channel_counter *counter = channel_begin(&buffer, CHANNEL_COUNTER, 0);

	memset(counter->name, 'x', sizeof(counter->name));
	cr_assert_eq(read_buffer(), -EBADMSG);
}

Test(codec, arrays_past_their_limit_are_not_written)
{
	cr_assert_not_null(channel_begin(&buffer, CHANNEL_FRAME, CHANNEL_MAX_FRAME));
	cr_assert_null(channel_begin(&buffer, CHANNEL_FRAME, CHANNEL_MAX_FRAME + 1));
	cr_assert_null(channel_begin(&buffer, CHANNEL_ROUTE_ADD, 1));
	cr_assert_eq(buffer.size, 0);
}
