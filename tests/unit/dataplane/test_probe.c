/* Two ends of one link, in virtual time. */
#include "common/clock.h"
#include "dataplane/mgmt/probe.h"

#include <criterion/criterion.h>
#include <sodium.h>

#define INTERVAL_US (10 * MILLISECOND_US)
#define HOLD_US (3 * INTERVAL_US)

struct frame {
	size_t size;
	uint8_t bytes[64];
};

static struct end {
	struct probes probes;
	struct mac_addr mac;
	struct end *peer;
	bool mute;   /* what it sends is lost */
	bool in_use; /* as the FIB would have it */
	int failures;
	VEC(struct frame) sent;
	size_t delivered;
} a, b;

static uint64_t now_us = SECOND_US;

static void on_transmit(void *context, const struct probe_session *session UNUSED,
                        const uint8_t *payload, size_t size)
{
	struct end *end = context;
	struct frame *frame = vec_add(&end->sent);

	frame->size = size;
	memcpy(frame->bytes, payload, size);
}

static void on_changed(void *context, const struct probe_session *session,
                       const char *reason UNUSED)
{
	struct end *end = context;

	end->failures += session->failed;
	end->in_use = !session->failed;
}

static enum probe_verdict deliver(struct end *to, const struct frame *frame)
{
	return probes_receive(&to->probes, 0, &to->peer->mac, frame->bytes, frame->size, now_us);
}

static void step(struct end *end)
{
	probes_tick(&end->probes, now_us);
	for (; end->delivered < end->sent.count; end->delivered++)
		if (!end->mute)
			deliver(end->peer, &end->sent.items[end->delivered]);
}

static void run_for(uint64_t duration_us)
{
	for (uint64_t end_us = now_us + duration_us; now_us < end_us;) {
		now_us += MILLISECOND_US;
		step(&a);
		step(&b);
	}
}

static struct channel_probe settings(const struct end *end)
{
	return (struct channel_probe){INTERVAL_US, 0, end->peer->mac, 3};
}

static void set_session(struct end *end)
{
	struct channel_probe probe = settings(end);

	cr_assert_eq(probes_set(&end->probes, &probe, now_us), 0);
}

static struct keyring ring_of(const char *first, const char *second)
{
	struct keyring ring = {0};

	if (first)
		cr_assert_eq(keyring_add(&ring, first, NULL), 0);
	if (second)
		cr_assert_eq(keyring_add(&ring, second, NULL), 0);
	return ring;
}

/* As if it had started with them. */
static void set_keys(struct end *end, const char *first, const char *second)
{
	end->probes.keys = (struct authenticator){ring_of(first, second)};
}

static void reload_key(struct end *end, const char *secret)
{
	struct keyring ring = ring_of(secret, NULL);

	probes_set_keys(&end->probes, &ring, now_us);
	run_for(SECOND_US);
}

#define OLD_KEY "the first secret of this test"
#define NEW_KEY "the second secret of this test"

static void start(struct end *end)
{
	probes_free(&end->probes);
	end->probes = (struct probes){{on_transmit, on_changed}, end, &end->mac};
	end->in_use = true;
	set_keys(end, OLD_KEY, NULL);
	set_session(end);
}

static bool alive(const struct end *end)
{
	return end->probes.sessions.count && end->probes.sessions.items[0].alive;
}

static void bring_up(void)
{
	cr_assert_geq(sodium_init(), 0);
	a = (struct end){.mac = {{2, 0, 0, 0, 0, 1}}, .peer = &b};
	b = (struct end){.mac = {{2, 0, 0, 0, 0, 2}}, .peer = &a};
	start(&a);
	start(&b);
	run_for(2 * INTERVAL_US);
	cr_assert(alive(&a) && alive(&b));
}

TestSuite(probe, .init = bring_up);

Test(probe, silence_is_noticed_after_the_hold_time_and_the_hop_returns)
{
	a.mute = b.mute = true;
	run_for(HOLD_US - INTERVAL_US);
	cr_assert(a.in_use && b.in_use);
	run_for(INTERVAL_US);
	cr_assert(!a.in_use && !b.in_use);
	a.mute = b.mute = false;
	run_for(3 * INTERVAL_US);
	cr_assert(a.in_use && b.in_use && a.failures == 1 && b.failures == 1);
}

Test(probe, a_one_way_failure_is_seen_at_both_ends_at_once)
{
	a.mute = true;
	run_for(HOLD_US);
	cr_assert(!a.in_use && !b.in_use);
	run_for(SECOND_US);
	cr_assert(!a.in_use && !b.in_use);
}

Test(probe, a_neighbour_that_never_answered_stays_in_use)
{
	b.mute = true;
	start(&a);
	run_for(SECOND_US);
	cr_assert(a.in_use && !alive(&a));
}

Test(probe, replays_keep_no_session_alive_and_revive_none)
{
	size_t recorded = a.sent.count;

	a.mute = true;
	for (int round = 0; round < 20; round++) {
		for (size_t i = 0; i < recorded; i++)
			cr_assert_eq(deliver(&b, &a.sent.items[i]), PROBE_STALE);
		run_for(INTERVAL_US);
	}
	cr_assert(!b.in_use && b.failures == 1);
}

Test(probe, reordering_causes_no_flap)
{
	a.mute = true;
	for (int round = 0; round < 20; round++) {
		run_for(2 * INTERVAL_US);
		cr_assert_eq(deliver(&b, &a.sent.items[a.sent.count - 1]), PROBE_ACCEPTED);
		cr_assert_eq(deliver(&b, &a.sent.items[a.sent.count - 2]), PROBE_STALE);
	}
	cr_assert(a.failures == 0 && b.failures == 0);
}

Test(probe, an_end_that_lost_its_state_rejoins)
{
	run_for(SECOND_US);
	start(&a);
	run_for(HOLD_US + 3 * INTERVAL_US);
	cr_assert(alive(&a) && alive(&b));
}

Test(probe, every_changed_bit_is_refused)
{
	a.mute = true;
	run_for(INTERVAL_US);

	struct frame frame = a.sent.items[a.sent.count - 1];

	for (size_t bit = 0; bit < 8 * frame.size; bit++) {
		struct frame changed = frame;

		changed.bytes[bit / 8] ^= 1 << bit % 8;
		cr_assert_neq(deliver(&b, &changed), PROBE_ACCEPTED, "bit %zu", bit);
	}
	cr_assert_eq(deliver(&b, &frame), PROBE_ACCEPTED);
}

Test(probe, probes_without_the_key_are_refused)
{
	set_keys(&a, NULL, NULL);
	run_for(SECOND_US);
	cr_assert_not(b.in_use);
	set_keys(&a, NEW_KEY, NULL);
	run_for(SECOND_US);
	cr_assert(!b.in_use && b.probes.verdicts[PROBE_UNAUTHENTIC] >= 199);
}

Test(probe, a_looped_link_does_not_pass_for_the_peer)
{
	set_keys(&a, NULL, NULL);
	b.mute = true;
	for (int round = 0; round < 20; round++) {
		run_for(INTERVAL_US);
		cr_assert_eq(deliver(&a, &a.sent.items[a.sent.count - 1]), PROBE_STALE);
	}
	cr_assert_not(a.in_use);
}

Test(probe, keys_roll_over_without_loss)
{
	const char *stages[][2] = {{OLD_KEY, NEW_KEY}, {NEW_KEY, OLD_KEY}, {NEW_KEY, NULL}};

	for (size_t i = 0; i < 2 * ARRAY_SIZE(stages); i++) {
		set_keys(i % 2 ? &a : &b, stages[i / 2][0], stages[i / 2][1]);
		run_for(2 * HOLD_US);
	}
	cr_assert(a.failures == 0 && b.failures == 0);
}

Test(probe, the_key_goes_and_returns_one_end_at_a_time_and_then_is_required)
{
	reload_key(&a, NULL);
	reload_key(&b, NULL);
	reload_key(&a, NEW_KEY);
	reload_key(&b, NEW_KEY);
	cr_assert(a.failures == 0 && b.failures == 0);
	set_keys(&b, NULL, NULL);
	run_for(2 * HOLD_US);
	cr_assert_not(a.in_use);
}

Test(probe, unsigned_probes_are_excused_for_a_time_only)
{
	set_keys(&a, NULL, NULL);
	set_keys(&b, NULL, NULL);
	reload_key(&a, NEW_KEY);
	cr_assert(a.failures == 0 && b.failures == 0);
	now_us += KEY_CHANGE_US;
	run_for(SECOND_US);
	cr_assert(!a.in_use && a.probes.verdicts[PROBE_UNAUTHENTIC] >= 99);
}

Test(probe, a_new_address_is_no_failure)
{
	struct channel_probe old = settings(&b);

	run_for(SECOND_US);
	a.mac.bytes[1] = 77;
	run_for(INTERVAL_US);
	probes_del(&b.probes, &old, now_us);
	set_session(&b);
	run_for(SECOND_US);
	cr_assert(alive(&a) && alive(&b));
	cr_assert(a.failures == 0 && b.failures == 0);
}

Test(probe, a_resync_keeps_the_sessions_that_it_names)
{
	probes_mark(&a.probes);
	run_for(SECOND_US);
	set_session(&a);
	probes_sweep(&a.probes, now_us);
	run_for(SECOND_US);
	cr_assert(alive(&a) && b.failures == 0);
	probes_mark(&a.probes);
	probes_sweep(&a.probes, now_us);
	run_for(INTERVAL_US);
	cr_assert(a.probes.sessions.count == 0 && a.in_use);
}

Test(probe, a_deleted_dead_hop_stays_out_of_use_for_a_while)
{
	struct channel_probe probe = settings(&a);

	b.mute = true;
	run_for(HOLD_US);
	probes_del(&a.probes, &probe, now_us);
	run_for(5 * SECOND_US);
	cr_assert_not(a.in_use);
	run_for(6 * SECOND_US);
	cr_assert(a.in_use && a.probes.sessions.count == 0);
}

static void pardon(struct end *end)
{
	struct channel_probe probe = settings(end);

	probe.pardon = true;
	cr_assert_eq(probes_set(&end->probes, &probe, now_us), 0);
}

Test(probe, a_pardon_puts_a_silent_peer_back_in_use)
{
	b.mute = true;
	run_for(HOLD_US);
	set_session(&a);
	cr_assert_not(a.in_use);
	pardon(&a);
	run_for(SECOND_US);
	cr_assert(a.in_use && !alive(&a) && a.failures == 1);
}

Test(probe, a_pardon_costs_no_second_failure_whenever_it_comes)
{
	for (int delay_ms = 0; delay_ms < 40; delay_ms++) {
		a.failures = b.failures = 0;
		a.mute = b.mute = true;
		run_for(2 * HOLD_US);
		a.mute = b.mute = false;
		run_for(delay_ms * MILLISECOND_US);
		pardon(&a);
		run_for(4 * HOLD_US);
		cr_assert(alive(&a) && alive(&b) && a.failures == 1 && b.failures == 1,
		          "after %d ms", delay_ms);
	}
}

Test(probe, a_pause_of_the_whole_machine_is_no_failure)
{
	now_us += SECOND_US;
	run_for(SECOND_US);
	cr_assert(a.failures == 0 && b.failures == 0);
}

/* The queue that brings a's probes to b overflows all the while. */
static void overflow_for(uint64_t duration_us)
{
	for (uint64_t end_us = now_us + duration_us; now_us < end_us;) {
		run_for(MILLISECOND_US);
		probe_excuse_silence(&b.probes.sessions.items[0], now_us);
	}
}

Test(probe, one_probe_in_ninety_is_enough_during_an_overflow)
{
	for (int round = 0; round < 5; round++) {
		a.mute = true;
		overflow_for(89 * INTERVAL_US);
		a.mute = false;
		overflow_for(INTERVAL_US);
	}
	cr_assert(alive(&a) && alive(&b) && a.failures == 0 && b.failures == 0);
}

Test(probe, silence_is_noticed_a_hold_time_after_the_overflow)
{
	a.mute = true;
	overflow_for(20 * INTERVAL_US);
	run_for(HOLD_US - MILLISECOND_US);
	cr_assert(b.in_use);
	run_for(MILLISECOND_US);
	cr_assert_not(b.in_use);
}

Test(probe, an_overflow_excuses_a_hundred_probes_and_no_more)
{
	a.mute = true;
	overflow_for(100 * INTERVAL_US - MILLISECOND_US);
	cr_assert(b.in_use);
	overflow_for(MILLISECOND_US);
	cr_assert_not(b.in_use);
	overflow_for(SECOND_US);
	cr_assert(!b.in_use && b.failures == 1);
}

Test(probe, an_overflow_does_not_hide_a_failure_in_the_other_direction)
{
	b.mute = true;
	overflow_for(HOLD_US);
	cr_assert(!a.in_use && !b.in_use);
}

Test(probe, sessions_are_limited)
{
	struct channel_probe probe = settings(&a);

	for (unsigned peer = 1; peer < PROBE_SESSIONS_MAX; peer++) {
		probe.peer = (struct mac_addr){{6, 0, 0, 0, peer >> 8, peer & 0xff}};
		cr_assert_eq(probes_set(&a.probes, &probe, now_us), 0);
	}
	probe.peer.bytes[1] = 1;
	cr_assert_eq(probes_set(&a.probes, &probe, now_us), -ENOSPC);
	probe.interval_us = 0;
	cr_assert_eq(probes_set(&b.probes, &probe, now_us), -EINVAL);
}
