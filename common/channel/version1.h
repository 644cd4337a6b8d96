/*
 * Lets the client drive a braid-dp of channel version 1, which still runs after a package upgrade.
 * Messages are translated as they leave and arrive, so the rest of braid-cp knows one layout.
 *
 * That braid-dp has no watches: each is dropped, and answered here with a gateway that is up. It
 * neither pins flows nor tells kinds of discard apart. It takes a neighbour that is listed for
 * several ends as several members, and their ends are put back when it lists them.
 */
#pragma once

#include "common/channel/codec.h"

struct v1_hop {
	uint32_t weight;
	uint16_t interface;
	uint8_t alternate;
	struct mac_addr mac;
	struct ip_addr gateway;
};

struct v1_group {
	uint64_t key;
	uint64_t reserved;
	struct v1_hop hops[];
};

struct v1_request {
	uint32_t id;
	uint16_t query;
	uint16_t interface;
	uint32_t snap_length;
	struct {
		uint32_t label;
		uint16_t source_port;
		uint16_t destination_port;
		uint8_t protocol;
		struct ip_addr source;
		struct ip_addr destination;
	} flow;
	char filter[];
};

struct v1_counter {
	uint64_t value;
	uint16_t interface;
	uint8_t gauge;
	char name[45];
};

struct v1_member {
	uint64_t group;
	uint64_t packets;
	uint64_t bytes;
	struct v1_hop hop;
	uint32_t share_ppm;
	uint8_t alive;
	uint8_t chosen;
};

/* The translator of one session. What it returns lasts until the next call in that direction. */
struct version1;

struct version1 *version1_new(void);
void version1_free(struct version1 *v1);

/* Takes a well-formed message of today's. */
const struct channel_buffer *version1_down(struct version1 *v1,
                                           const struct channel_buffer *message);

/* Takes any bytes. Returns NULL, or a message that channel_read() has yet to check. */
const struct channel_buffer *version1_up(struct version1 *v1, const struct channel_buffer *message);

/* Gives the report on a watch that was set, until none is owed. */
bool version1_next_report(struct version1 *v1, struct channel_gateway *report);
