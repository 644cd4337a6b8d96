/*
 * Questions to braid-dp. The asker owns its query and polls it, so nothing is called back once a
 * control client has gone. An answer comes after every operation that was sent before the question.
 */
#pragma once

#include "common/channel/client.h"
#include "common/vec.h"

#define QUERY_ITEMS_MAX 8192 /* that are kept, which bounds the time to describe them */

struct query_item {
	enum channel_type type;
	union {
		struct channel_counter counter;
		struct channel_member member;
		struct channel_neighbor neighbor;
		struct channel_match match;
		struct channel_traffic traffic;
	};
};

/* Those that await their answer. */
struct queries {
	struct channel_client *channel;
	VEC(struct query *) open;
	uint32_t last_id;
};

/* A zeroed one has not started. */
struct query {
	/* Takes each item as it arrives. Without it they are kept in `items`. */
	void (*visit)(void *context, const struct channel_record *item);
	void *context;
	VEC(struct query_item) items;
	bool truncated;

	struct queries *queries; /* once started */
	uint32_t id;
	uint64_t heard_us;
	int result; /* -EINPROGRESS until it is answered */
	struct error err;
};

/* Does nothing to a query that has started. `filter` may be NULL. */
void query_start(struct query *query, struct queries *queries,
                 const struct channel_request *request, const char *filter);

/* Returns 0 once answered, -EINPROGRESS until then, or why it failed. */
int query_poll(struct query *query, struct error *err);

/* Abandons or frees the query, and zeroes it. */
void query_end(struct query *query);

void queries_answer(struct queries *queries, const struct channel_reply *reply,
                    struct channel_reader *items);
void queries_fail_all(struct queries *queries);
