/* The messages of a reliable channel, each one TLV. docs/internals/protocol.md gives their layouts.
 */
#pragma once

#include "controlplane/core/router.h"

#define MESSAGE_SIZE_MAX (2U << 20)

enum message_type {
	MESSAGE_UPDATE = 1,
	MESSAGE_OFFER = 2,
	MESSAGE_REQUEST = 3,
	MESSAGE_PARENT = 4,
	MESSAGE_DIGEST = 5,
	MESSAGE_BUCKETS = 6,
	MESSAGE_SETTLED = 7,
	MESSAGE_VECTOR = 8,
	MESSAGE_ROUND = 9,
};

static inline enum traffic_kind message_kind(enum message_type type)
{
	static const enum traffic_kind kinds[] = {
		[MESSAGE_UPDATE] = TRAFFIC_UPDATE,   [MESSAGE_OFFER] = TRAFFIC_SUMMARY,
		[MESSAGE_REQUEST] = TRAFFIC_SUMMARY, [MESSAGE_PARENT] = TRAFFIC_PARENT,
		[MESSAGE_DIGEST] = TRAFFIC_DIGEST,   [MESSAGE_BUCKETS] = TRAFFIC_DIGEST,
		[MESSAGE_SETTLED] = TRAFFIC_SETTLED, [MESSAGE_VECTOR] = TRAFFIC_VECTOR,
		[MESSAGE_ROUND] = TRAFFIC_SETTLED,
	};

	return kinds[type];
}
