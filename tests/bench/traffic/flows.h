/* The frames that the device receives: a few templates, and what each flow changes in one. */
#pragma once

#include <rte_common.h>
#include <stdbool.h>
#include <string.h>

#include "tests/bench/traffic/board.h"

#define TEMPLATE_SIZE 64
#define TEMPLATES 4 /* two families, tagged or not */

struct template
{
	uint8_t bytes[TEMPLATE_SIZE];
	uint32_t packet_type;
	uint8_t length_offset;
	uint8_t tail_offset;
}
__rte_aligned(16);

struct flow_frame {
	uint16_t length;
	uint8_t ip_length[2];
	uint8_t template;
	uint8_t tail[27]; /* from IPv4's checksum, or the end of IPv6's source, on */
};

struct flows {
	struct flow_frame *items;
	size_t count;
	struct template templates[BOARD_PORTS][TEMPLATES];
};

void flows_load(struct flows *flows, const struct board *board);

/* It has no branch, so a mix of frames costs the device no more than one kind does. */
static inline void flow_write(uint8_t *frame, const struct flow_frame *flow,
                              const struct template *template)
{
	size_t length_offset = template->length_offset;
	size_t tail_offset = template->tail_offset;

	memcpy(frame, template->bytes, TEMPLATE_SIZE);
	memcpy(frame + length_offset, flow->ip_length, sizeof(flow->ip_length));
	memcpy(frame + tail_offset, flow->tail, sizeof(flow->tail));
}

/* Whether a frame that leaves by `port` has the MACs, tag, TTL and checksum that it should. */
bool frame_is_routed_right(const struct board *board, const uint8_t *frame, uint16_t port);
