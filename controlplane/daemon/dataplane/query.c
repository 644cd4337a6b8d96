#include "controlplane/daemon/dataplane/query.h"

#include "common/clock.h"

#define SILENCE_US (20 * SECOND_US)

static void close_query(struct query *query, int result, const char *reason)
{
	struct queries *queries = query->queries;

	for (size_t i = 0; i < queries->open.count; i++)
		if (queries->open.items[i] == query)
			vec_remove(&queries->open, i);
	query->result = result;
	error_format(&query->err, "%s", reason);
}

void query_start(struct query *query, struct queries *queries,
                 const struct channel_request *request, const char *filter)
{
	struct channel_request numbered = *request;
	int rc;

	if (query->queries)
		return;
	query->queries = queries;
	query->id = numbered.id = ++queries->last_id;
	query->heard_us = clock_now_us();
	query->result = -EINPROGRESS;
	vec_push(&queries->open, query);
	rc = channel_client_request(queries->channel, &numbered, filter);
	if (rc < 0)
		close_query(query, rc,
		            rc == -ENOTCONN   ? "braid-dp is not connected"
		            : rc == -EMSGSIZE ? "the request is too long"
		                              : "braid-dp is busy");
}

int query_poll(struct query *query, struct error *err)
{
	if (query->result == -EINPROGRESS && clock_now_us() - query->heard_us > SILENCE_US)
		close_query(query, -ETIMEDOUT, "braid-dp does not answer");
	if (query->result < 0)
		error_format(err, "%s", query->err.text);
	return query->result;
}

void query_end(struct query *query)
{
	if (query->queries)
		close_query(query, 0, "");
	vec_free(&query->items);
	*query = (struct query){0};
}

static void take(struct query *query, const struct channel_record *record)
{
	struct query_item *item;

	if (query->visit) {
		query->visit(query->context, record);
	} else if (query->items.count == QUERY_ITEMS_MAX) {
		query->truncated = true;
	} else {
		item = vec_add(&query->items);
		item->type = record->type;
		memcpy((char *)item + offsetof(struct query_item, member), record->body,
		       MIN(record->size, sizeof(*item) - offsetof(struct query_item, member)));
	}
}

void queries_answer(struct queries *queries, const struct channel_reply *reply,
                    struct channel_reader *items)
{
	struct query *query = NULL;
	struct channel_record record;

	vec_foreach(open, &queries->open)
		if ((*open)->id == reply->id)
			query = *open;
	if (!query)
		return;
	query->heard_us = clock_now_us();
	while (channel_next(items, &record))
		take(query, &record);
	if (!reply->more)
		close_query(query, reply->error,
		            reply->reason[0] ? reply->reason : strerror(-reply->error));
}

void queries_fail_all(struct queries *queries)
{
	while (queries->open.count > 0)
		close_query(queries->open.items[0], -ENOTCONN, "braid-dp went away");
}
