/*
 * Stands in for braid-cp: points PREFIXES routes at one group of a running braid-dp, then times
 * changes from sending to acknowledgement, by when workers use them. Prints JSON, in microseconds.
 */
#include <poll.h>
#include <stdio.h>

#include "common/channel/client.h"
#include "common/cli.h"
#include "common/clock.h"

#define ROUNDS 201
#define HOPS 3
#define GROUP 1

static void on_failed(UNUSED void *context, const struct channel_record *operation, int error)
{
	cli_warn("%s: %s", channel_type_name(operation->type), strerror(-error));
	exit(EXIT_FAILURE);
}

static void turn(struct channel_client *client)
{
	struct pollfd input = {channel_client_fd(client), POLLIN, 0};

	channel_client_flush(client);
	poll(&input, 1, channel_client_pending(client) ? 0 : 10);
	channel_client_run(client);
}

static void *put(struct channel_client *client, enum channel_type type, size_t count)
{
	void *body;

	while (!(body = channel_client_put(client, type, count)))
		turn(client);
	return body;
}

static void settle(struct channel_client *client)
{
	while (!channel_client_settled(client))
		turn(client);
}

static void put_weights(struct channel_client *client, unsigned round)
{
	struct channel_group *group = put(client, CHANNEL_GROUP_SET, HOPS);

	group->key = GROUP;
	for (unsigned i = 0; i < HOPS; i++)
		group->hops[i] = (struct channel_hop){
			.weight = 1 + (round + i) % HOPS,
			.interface = 1 + i,
			.mac = {{2, 0, 0, 0, 2, 1 + i}},
		};
}

static void put_route(struct channel_client *client, enum channel_type type,
                      struct ip_prefix prefix)
{
	*(struct channel_route *)put(client, type, 0) = (struct channel_route){GROUP, prefix};
}

static void toggle_default_route(struct channel_client *client, unsigned round)
{
	put_route(client, round % 2 ? CHANNEL_ROUTE_DEL : CHANNEL_ROUTE_ADD,
	          (struct ip_prefix){.addr.family = IP_V4});
}

static int compare_times(const void *a, const void *b)
{
	return COMPARE(*(const uint64_t *)a, *(const uint64_t *)b);
}

static uint64_t median_time(struct channel_client *client,
                            void (*change)(struct channel_client *, unsigned))
{
	uint64_t times[ROUNDS];

	for (unsigned round = 0; round < ROUNDS; round++) {
		uint64_t start = clock_now_us();
		change(client, round);
		settle(client);
		times[round] = clock_now_us() - start;
	}
	qsort(times, ROUNDS, sizeof(*times), compare_times);
	return times[ROUNDS / 2];
}

int main(int argc, char **argv)
{
	static const struct channel_handlers handlers = {.failed = on_failed};
	struct channel_client *client;
	struct error err;

	if (argc != 3)
		return cli_usage("expected RUN-DIR PREFIXES");
	if (channel_client_open(&client, argv[1], &handlers, NULL, &err) < 0)
		return cli_fail(&err);

	put(client, CHANNEL_SYNC_BEGIN, 0);
	put_weights(client, 1);
	for (uint32_t left = strtoul(argv[2], NULL, 10); left > 0; left--)
		put_route(client, CHANNEL_ROUTE_ADD,
		          (struct ip_prefix){ip_addr_from_u32((16U << 24) + (left << 8)), 24});
	put(client, CHANNEL_SYNC_END, 0);
	settle(client);

	printf("{\"weights_us\": %lu, ", median_time(client, put_weights));
	printf("\"default_route_us\": %lu}\n", median_time(client, toggle_default_route));
	channel_client_close(client);
	return cli_finish(EXIT_SUCCESS);
}
