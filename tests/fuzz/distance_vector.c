/* Each byte chooses a neighbour and what it does; a message takes the entries that follow. */
#include "controlplane/core/distance_vector/distance_vector.h"
#include "common/bytes.h"
#include "common/util.h"

#include <stdlib.h>

#define PEERS 4
#define ENTRY_SIZE 13

static void on_send(UNUSED void *context, void *owner, UNUSED const uint8_t *data, size_t length)
{
	if (!*(struct dv_peer **)owner || length > DV_MESSAGE_MAX)
		abort();
}

static void on_route(UNUSED void *context, const struct dv_route *route)
{
	for (uint32_t i = 0; i < route->hop_count; i++)
		if (!*(struct dv_peer **)route->hops[i])
			abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct reader in = reader_over(data, size);
	uint8_t flags = read_u8(&in);
	struct dv *dv = dv_create(&(struct dv_config){
		.id = 1,
		.destinations_max = 8,
		.no_virtual_node = flags & 1,
		.restarting = flags & 2,
		.start_us = flags >> 2,
		.send = on_send,
		.route = on_route,
	});
	struct dv_peer *peers[PEERS] = {0};

	for (uint64_t now_us = 0; in.left; now_us++) {
		uint8_t byte = read_u8(&in), index = byte % PEERS, choice = byte / PEERS % 8;
		struct dv_peer **peer = &peers[index];

		if (!*peer) {
			*peer = dv_peer_up(dv,
			                   &(struct dv_adjacency){index + 2, index / 2, 1, peer});
		} else if (choice == 0) {
			dv_peer_down(dv, *peer, now_us + 8);
			*peer = NULL;
		} else if (choice == 1) {
			dv_peer_restarted(dv, *peer);
		} else if (choice == 2) {
			dv_peer_set_cost(dv, *peer, read_u64(&in));
		} else {
			size_t length = MIN(in.left, (choice - 2U) * ENTRY_SIZE);

			dv_receive(dv, *peer, read_span(&in, length), length);
		}
		if (byte & 0x80)
			dv_run(dv, now_us);
	}
	dv_destroy(dv);
	return 0;
}
