/* Real workers and a real FIB in virtual time: from sampled packets to moved ones. */
#include <criterion/criterion.h>

#include "dataplane/rebalance/policy.h"
#include "dataplane/rebalance/rebalancer.h"
#include "tests/unit/forward/rig.h"

#define N_INTERFACES 3
#define N_FLOWS 2
#define TICK_US (2 * MILLISECOND_US)
#define PAYLOAD 1200 /* so that a packet a tick is 5 Mbit/s */

static const uint64_t bandwidths[N_INTERFACES] = {20000000, 20000000, 20000000};

static struct rig rig;
static struct rebalancer *rebalancer;
static uint64_t now_us;

static struct sender {
	struct frame frame;
	unsigned interface; /* that its last packet took */
	uint64_t sent_us;
	unsigned moves;
	uint64_t gap_us; /* that its last move fell in */
} senders[N_FLOWS];

static unsigned send_by(struct forwarder *worker, const struct frame *frame)
{
	static struct outcome outcome;

	run_burst(worker, 0, frame, 1, FRAME_MAX, &outcome);
	REQUIRE(outcome.fate == SENT);
	return outcome.frame.bytes[5];
}

/* Both flows start on the interface of least weight, each on a worker of its own. */
static void start_with(const char *source, const char *destination)
{
	struct flow flow = {
		parsed_address(source), parsed_address(destination), 0, 1024, 9, IPPROTO_UDP};

	rig_start(&rig);
	rebalancer = rebalancer_new(rig.fib, rig.worker, ARRAY_SIZE(rig.worker), N_INTERFACES);
	now_us = 1000 * SECOND_US;
	for (unsigned i = 0; i < N_FLOWS; flow.source_port++) {
		senders[i] = (struct sender){frame_of_flow(&flow, PAYLOAD)};
		i += send_by(rig.worker[0], &senders[i].frame) == 0;
	}
}

static void start(void)
{
	start_with("10.0.0.7", "40.0.0.1");
}

static void stop(void)
{
	rebalancer_free(rebalancer);
	rig_stop(&rig);
}

TestSuite(rebalancer, .fini = stop);

static void send_packet(unsigned flow)
{
	struct sender *sender = &senders[flow];
	unsigned interface = send_by(rig.worker[flow], &sender->frame);

	if (interface != sender->interface) {
		sender->moves++;
		sender->gap_us = now_us - sender->sent_us;
	}
	sender->interface = interface;
	sender->sent_us = now_us;
}

/* The flows pause for the end of each period. The rebalancer runs only when it asks to. */
static void run(unsigned ms, unsigned period_ms, unsigned pause_ms)
{
	uint64_t due_us = 0;

	for (unsigned at = 0; at < ms; at += TICK_US / MILLISECOND_US, now_us += TICK_US) {
		for (unsigned flow = 0; flow < N_FLOWS; flow++)
			if (at % period_ms < period_ms - pause_ms)
				send_packet(flow);
		if (now_us >= due_us)
			due_us = rebalancer_tick(rebalancer, now_us);
	}
}

static void assert_parted(unsigned in_pause, unsigned forced)
{
	cr_assert_eq(senders[0].interface + senders[1].interface, 1 + 2);
	cr_assert(senders[0].moves == 1 && senders[1].moves == 1);
	for (uint16_t interface = 0; interface < N_INTERFACES; interface++) {
		struct rebalance_moves moves = rebalancer_moves(rebalancer, interface);

		cr_assert_eq(moves.in_pause, interface ? in_pause : 0);
		cr_assert_eq(moves.forced, interface ? forced : 0);
	}
}

Test(rebalancer, forces_the_moves_of_flows_that_never_pause, .init = start)
{
	rebalancer_set(rebalancer, bandwidths);
	run(3000, 1000, 0);
	assert_parted(0, 1);
	cr_assert_eq(rebalancer_large_flows(rebalancer), N_FLOWS);
}

Test(rebalancer, moves_ipv6_flows)
{
	start_with("2001:db8::7", "2001:db8:40::1");
	rebalancer_set(rebalancer, bandwidths);
	run(3000, 1000, 0);
	assert_parted(0, 1);
}

static void check_moves_in_pauses(unsigned period_ms, unsigned pause_ms)
{
	rebalancer_set(rebalancer, bandwidths);
	run(8000, period_ms, pause_ms);
	assert_parted(1, 0);
	for (unsigned flow = 0; flow < N_FLOWS; flow++)
		cr_assert_geq(senders[flow].gap_us, POLICY_PAUSE_US);
}

Test(rebalancer, moves_flows_in_frequent_pauses, .init = start)
{
	check_moves_in_pauses(150, 40);
}

Test(rebalancer, waits_for_a_short_pause_that_is_due, .init = start)
{
	check_moves_in_pauses(700, 60);
}

Test(rebalancer, waits_for_a_long_pause_that_is_due, .init = start)
{
	check_moves_in_pauses(1000, 300);
}

Test(rebalancer, takes_no_brief_gap_for_a_pause, .init = start)
{
	rebalancer_set(rebalancer, bandwidths);
	run(3000, 100, 20);
	assert_parted(0, 1);
}

Test(rebalancer, takes_no_samples_while_off_and_leaves_flows_to_their_buckets, .init = start)
{
	run(2000, 1000, 0);
	cr_assert(senders[0].moves == 0 && senders[1].moves == 0);
	cr_assert_eq(forwarder_sampler(rig.worker[0])->written, 0);

	rebalancer_set(rebalancer, bandwidths);
	run(3000, 1000, 0);
	assert_parted(0, 1);

	uint32_t written = forwarder_sampler(rig.worker[0])->written;

	rebalancer_set(rebalancer, NULL);
	run(1000, 1000, 0);
	cr_assert(senders[0].interface == 0 && senders[1].interface == 0);
	cr_assert_eq(forwarder_sampler(rig.worker[0])->written, written);
	cr_assert_eq(rebalancer_tick(rebalancer, now_us), TIME_NEVER);
}
