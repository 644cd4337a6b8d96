/*
 * `routing.rebalance`, in the FIB's writer: feeds workers' samples to the policy, and makes the
 * moves that it asks for, each in a pause of its flow if one comes in time.
 */
#pragma once

#include "dataplane/forward/forward.h"

struct rebalance_moves {
	uint64_t in_pause;
	uint64_t forced;
};

struct rebalancer;

/* It starts turned off. Free it before the forwarders and the FIB. */
struct rebalancer *rebalancer_new(struct fib *fib, struct forwarder *const *forwarders,
                                  unsigned n_forwarders, uint16_t n_interfaces);
void rebalancer_free(struct rebalancer *rebalancer);

/* Takes each interface's bandwidth, or NULL to turn it off and leave all flows to their buckets. */
void rebalancer_set(struct rebalancer *rebalancer, const uint64_t *bandwidths);

/* Returns when it is next due. */
uint64_t rebalancer_tick(struct rebalancer *rebalancer, uint64_t now_us);

/* Of flows onto an interface. */
struct rebalance_moves rebalancer_moves(const struct rebalancer *rebalancer, uint16_t interface);
unsigned rebalancer_large_flows(const struct rebalancer *rebalancer);
