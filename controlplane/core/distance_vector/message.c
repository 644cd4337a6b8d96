/* A message is a list of entries: kind (1 byte), destination (4) and distance (8). */
#include <errno.h>

#include "common/bytes.h"
#include "controlplane/core/distance_vector/table.h"

#define ENTRY_SIZE 13
#define STALE_FLAG 0x80 /* in the byte of the kind */

void dv_peer_flush(struct dv *dv, struct dv_peer *peer)
{
	for (size_t next = 0; next < peer->outbox.count;) {
		uint8_t message[DV_MESSAGE_MAX];
		struct writer out = writer_over(message, sizeof(message));

		for (; next < peer->outbox.count && writer_room(&out) >= ENTRY_SIZE; next++) {
			const struct dv_entry *entry = &peer->outbox.items[next];

			write_u8(&out, entry->kind | (entry->stale ? STALE_FLAG : 0));
			write_u32(&out, entry->destination);
			write_u64(&out, entry->distance);
		}
		dv->config.send(dv->config.context, peer->adjacency.owner, message, out.length);
	}
	vec_free(&peer->outbox);
}

/* Takes up an offer of the previous run, and repeats it in case a greater one has crossed it. */
static void recall(struct dv_path *path, uint64_t distance)
{
	path->destination->route_changed |= distance < path->destination->feasible;
	path->destination->feasible = MIN(path->destination->feasible, distance);
	if (distance < path->told) {
		path->told = distance;
		dv_path_send(path, DV_OFFER, distance);
	}
}

static void apply(struct dv_path *path, const struct dv_entry *entry)
{
	if (entry->kind == DV_REPLY) {
		path->awaiting = false;
	} else if (entry->kind == DV_RECALL) {
		recall(path, entry->distance);
	} else {
		path->owed |= entry->kind == DV_QUERY;
		path->offer = entry->distance;
		path->stale = entry->stale;
		path->floor = path->owed ? MIN(path->floor, path->offer) : path->offer;
	}
}

static int receive_entry(struct dv *dv, struct dv_peer *peer, const struct dv_entry *entry)
{
	struct dv_destination *destination = dv_destination_get(dv, entry->destination);

	dv->counters.entries_received++;
	if (!destination) {
		/* A full table must not leave the neighbour frozen. */
		if (entry->kind == DV_QUERY)
			vec_push(&peer->outbox, (struct dv_entry){DV_REPLY, entry->destination, 0});
		dv_destination_mark(dv, dv_destination_get(dv, dv->config.id));
		return -E2BIG;
	}
	apply(dv_path_get(destination, peer), entry);
	dv_destination_mark(dv, destination);
	return 0;
}

int dv_receive(struct dv *dv, struct dv_peer *peer, const void *data, size_t length)
{
	struct reader in = reader_over(data, length);
	int rc = 0;

	if (length % ENTRY_SIZE)
		return -EBADMSG;
	while (in.left) {
		uint8_t first = read_u8(&in);
		struct dv_entry entry = {.kind = first & ~STALE_FLAG, .stale = first & STALE_FLAG};

		entry.destination = read_u32(&in);
		entry.distance = read_u64(&in);
		/* Kinds of later versions are skipped, and 0 is no router's id. */
		if (entry.kind < DV_OFFER || entry.kind > DV_RECALL || !entry.destination)
			continue;
		if (receive_entry(dv, peer, &entry) < 0)
			rc = -E2BIG;
	}
	return rc;
}
