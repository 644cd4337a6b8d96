#include <criterion/criterion.h>

#include "common/rng.h"
#include "controlplane/core/neighbor/channel.h"
#include "controlplane/core/neighbor/replay.h"

#define MESSAGES 300

static size_t length_of(unsigned message)
{
	return mix64(message) % (message % 50 ? 200 : 100000);
}

static unsigned check_messages(struct channel *receiver, unsigned next)
{
	struct tlv message;

	for (; channel_next_message(receiver, &message) > 0; next++) {
		bool intact = message.value.left == length_of(next);

		while (message.value.left)
			intact &= read_u8(&message.value) == (uint8_t)next;
		cr_assert(intact, "message %u", next);
	}
	return next;
}

Test(channel, delivers_in_order_through_loss_and_a_wrap_of_the_offset)
{
	uint64_t start = UINT32_MAX - 5000, now_us = 0;
	struct channel sender = {.acked = start, .next = start, .sent = start};
	struct channel receiver = {.received = start};
	struct rng rng = {7};
	unsigned delivered = 0;

	for (unsigned i = 0; i < MESSAGES; i++)
		memset(channel_add(&sender, MESSAGE_UPDATE, length_of(i)), (uint8_t)i,
		       length_of(i));
	for (; delivered < MESSAGES && now_us < 100 * SECOND_US; now_us += MILLISECOND_US) {
		while (channel_has_work(&sender, now_us)) {
			/* Repeats are cut at other places than the first tries. */
			struct channel_piece piece =
				channel_next_piece(&sender, 200 + rng_below(&rng, 1200), now_us);

			if (rng_below(&rng, 4))
				channel_accept(&receiver, piece.offset, piece.data, piece.length,
				               now_us);
		}
		delivered = check_messages(&receiver, delivered);
		if (rng_below(&rng, 4))
			channel_acknowledge(&sender, receiver.received, now_us);
	}
	cr_assert_eq(delivered, MESSAGES);
	channel_acknowledge(&sender, receiver.received, now_us);
	cr_assert_eq(channel_deadline(&sender), TIME_NEVER);
	channel_reset(&sender);
	channel_reset(&receiver);
}

Test(channel, refuses_a_message_past_the_limit)
{
	static uint8_t piece[1024] = {MESSAGE_UPDATE, 0xff, 0xff, 0xff};
	struct channel channel = {0};
	struct tlv message;
	int rc = 0;

	while (rc == 0) {
		channel_accept(&channel, channel.received, piece, sizeof(piece), 0);
		rc = channel_next_message(&channel, &message);
	}
	cr_assert_eq(rc, -EMSGSIZE);
	cr_assert_leq(channel.received, MESSAGE_SIZE_MAX + sizeof(piece));
	channel_reset(&channel);
}

Test(channel, an_acknowledgement_lingers_unless_the_sender_is_waiting)
{
	static const uint8_t piece[1024];
	struct channel channel = {0};

	channel_accept(&channel, 0, piece, 10, 1000);
	channel_accept(&channel, 10, piece, 10, 2000);
	cr_assert_eq(channel_deadline(&channel), 1000 + CHANNEL_LINGER_US);
	channel_next_piece(&channel, 100, 1000 + CHANNEL_LINGER_US);
	cr_assert_eq(channel_deadline(&channel), TIME_NEVER);

	channel_accept(&channel, 10, piece, 10, SECOND_US);
	cr_assert(channel_has_work(&channel, SECOND_US), "a repeat");
	channel_next_piece(&channel, 100, SECOND_US);

	while (!channel_has_work(&channel, SECOND_US))
		channel_accept(&channel, channel.received, piece, sizeof(piece), SECOND_US);
	cr_assert_eq(channel.received, 20 + CHANNEL_WINDOW / 4);
	channel_reset(&channel);
}

Test(channel, a_lingering_message_leaves_with_the_next_urgent_one)
{
	struct channel channel = {0};

	channel_add_lingering(&channel, MESSAGE_SETTLED, 1, 1000);
	cr_assert_eq(channel_deadline(&channel), 1000 + CHANNEL_LINGER_US);
	channel_add(&channel, MESSAGE_UPDATE, 2);
	channel_add_lingering(&channel, MESSAGE_SETTLED, 3, 2000);
	cr_assert(channel_has_work(&channel, 2000));
	cr_assert_eq(channel_next_piece(&channel, 100, 2000).length, 3 * TLV_HEADER_SIZE + 6);
	channel_reset(&channel);
}

Test(channel, the_replay_window_admits_each_counter_once)
{
	struct replay_window window = {0};

	cr_assert(replay_admit(&window, 100));
	cr_assert(replay_admit(&window, 37));
	cr_assert_not(replay_admit(&window, 37));
	cr_assert_not(replay_admit(&window, 36), "too old to tell");
	cr_assert(replay_admit(&window, 101));
	cr_assert_not(replay_admit(&window, 100));
	cr_assert(replay_admit(&window, 99));
}
