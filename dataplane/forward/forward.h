/*
 * The forwarding path of one worker.
 *
 * A burst goes through it stage by stage: validate and hash, look up, rewrite. Each packet ends in
 * an output queue, among the exceptions, or freed with a named counter. It takes no lock and makes
 * no allocation or system call. It needs no offload, and sets none.
 */
#pragma once

#include "dataplane/fib/fib.h"
#include "dataplane/forward/counters.h"

#include <rte_mbuf_core.h>
#include <stdint.h>

#define FORWARD_BURST 64    /* gather this many: it hides more memory latency than 32 */
#define FORWARD_OVERSHOOT 4 /* places behind the end of a queue that a vector store may cover */

struct forward_queue {
	uint32_t count;
	struct rte_mbuf *packets[2 * FORWARD_BURST + FORWARD_OVERSHOOT];
};

/*
 * forward_burst() appends to these, and needs room for FORWARD_BURST more in each. The caller
 * takes the packets, and zeroes `count` and the port's bit.
 */
struct forward_output {
	uint64_t pending_ports;          /* a bit for each port whose queue is not empty */
	struct forward_queue exceptions; /* as received, less VLAN tag and padding of IP packets */
	struct forward_queue ports[FIB_MAX_PORTS]; /* complete frames, tagged where need be */
};

/* Travels in the mbuf of an exception. */
struct forward_note {
	uint16_t interface; /* on which it arrived */
	enum forward_exception reason;
};

static inline struct forward_note forward_note(const struct rte_mbuf *packet)
{
	return (struct forward_note){
		.interface = (uint16_t)packet->hash.fdir.lo,
		.reason = (enum forward_exception)packet->hash.fdir.hi,
	};
}

struct forwarder;

/*
 * The FIB's writer creates one for each worker, offline, on a node given to fib_create(); an
 * unknown node (-1) gets the first. NULL beyond FIB_MAX_READERS. Destroy it before the FIB.
 */
struct forwarder *forwarder_create(struct fib *fib, int numa_node);
void forwarder_destroy(struct forwarder *forwarder);

/* Whether it uses AVX2. It does if the CPU has it; tests turn it off, before the worker starts. */
bool forwarder_is_vectorized(const struct forwarder *forwarder);
void forwarder_use_portable_path(struct forwarder *forwarder);

/* Adds its counters to `total`. Any thread may call this while the worker runs. */
void forwarder_add_counters(const struct forwarder *forwarder, struct forward_counters *total);

/* The rest is for the worker's own thread. */

struct forward_output *forwarder_output(struct forwarder *forwarder);

/* It may forward only while online. Go offline before sleeping or stopping. */
void forwarder_online(struct forwarder *forwarder);
void forwarder_offline(struct forwarder *forwarder);

/* Lets the writer free old entries. Call it once in each turn of the loop, even an idle one. */
void forwarder_quiescent(struct forwarder *forwarder);

/*
 * Takes over `count` packets from `port`, at most FORWARD_BURST. The first 80 bytes at each one's
 * data must be readable, however short it is; they are in any mbuf that a device has filled.
 */
void forward_burst(struct forwarder *forwarder, uint16_t port, struct rte_mbuf **packets,
                   unsigned count);
