/*
 * Decides which large flows to move, from samples of what the router sends. It does no I/O and
 * reads no clock, so tests can drive it with a model of a network.
 *
 *   survey.c   turns a round's samples into the rates of links, ways and large flows
 *   choose.c   finds the moves that promise most
 *   trial.c    makes a move, judges it by what follows, and undoes it if it did harm
 *
 * docs/internals/rebalance.md gives the rules in words.
 */
#pragma once

#include "common/clock.h"
#include "dataplane/fib/flows.h"

#define POLICY_ROUND_US (200 * MILLISECOND_US)
#define POLICY_MAX_FLOWS 128

/* Longer than paths commonly differ in delay, so that packets after a pause overtake none. */
#define POLICY_PAUSE_US (30 * MILLISECOND_US)

struct policy_sample {
	struct fib_flow flow;
	uint32_t bytes;    /* that it stands for */
	uint64_t after_us; /* it was taken between these two times */
	uint64_t by_us;
};

/* What the policy asks of the router. */
struct policy_hooks {
	void (*choices)(void *context, struct fib_flow flow, struct fib_choices *choices);

	/* Keeps a flow on a way whatever the weights do, and calls off any move that it awaits. */
	void (*hold)(void *context, struct fib_flow flow, fib_way way);
	void (*release)(void *context, struct fib_flow flow);

	/* Moves a held flow in its next pause, or at the deadline. */
	void (*move)(void *context, struct fib_flow flow, fib_way way, uint64_t deadline_us);
};

struct policy;

struct policy *policy_new(const struct policy_hooks *hooks, void *context);

/* Releases its flows. Ignores NULL. */
void policy_free(struct policy *policy);

/* In bit/s. A link without one is never taken to be full. */
void policy_set_bandwidth(struct policy *policy, uint16_t interface, uint64_t bandwidth);

void policy_count(struct policy *policy, const struct policy_sample *sample);

/* Ends a round, whose samples were taken over `elapsed_us`. */
void policy_round(struct policy *policy, uint64_t now_us, uint64_t elapsed_us);

unsigned policy_large_flows(const struct policy *policy);
