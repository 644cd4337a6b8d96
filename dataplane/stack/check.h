/* The pings of one watch (watch.h), and what their replies say. */
#pragma once

#include "common/channel/message.h"
#include "dataplane/stack/neighbor.h"

/* Opens the payload of a ping, so that workers can police the replies apart from other packets. */
#define CHECK_MAGIC UINT64_C(0x425241494443484b)

struct check {
	uint64_t secret;
	uint64_t heard_us;   /* the last reply from any address; 0 for none since the start */
	uint64_t started_us; /* of the first round, or 0 */
	uint64_t sent_us;
	uint64_t due_us;
	uint32_t unanswered; /* rounds since the last reply */
	uint16_t identifier;
	uint16_t sequence;
	struct channel_check statistics[CHANNEL_MAX_CHECKS];
	uint64_t replied_us[CHANNEL_MAX_CHECKS];
};

/* Forgets the replies so far, and will not take those that are on their way. */
void check_restart(struct stack *stack, struct check *check);

/* Sends what is due to `mac`, unless that is zero. Silence is probed harder while it is `in_use`.
 */
enum verdict check_run(struct stack *stack, struct check *check,
                       const struct channel_watch *settings, const struct mac_addr *mac,
                       bool in_use);

/* The key of the watch that the packet names if it is an echo reply, or 0. */
uint64_t check_reply_key(const struct packet *packet);

/* Returns whether the reply is to one of its pings. */
bool check_take_reply(struct stack *stack, struct check *check,
                      const struct channel_watch *settings, const struct packet *packet);

struct channel_check check_describe(const struct stack *stack, const struct check *check,
                                    const struct channel_watch *settings, size_t index);
