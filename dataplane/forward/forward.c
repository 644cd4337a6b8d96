#include <rte_rcu_qsbr.h>

#include "dataplane/fib/region.h"
#include "dataplane/forward/burst.h"

static burst_function *best_path_for_cpu(void)
{
#ifdef __x86_64__
	if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
	    __builtin_cpu_supports("bmi2"))
		return burst_run_avx2;
#endif
	return burst_run_portable;
}

struct forwarder *forwarder_create(struct fib *fib, int numa_node)
{
	struct fib_reader reader;

	if (fib_reader_attach(fib, numa_node, &reader) < 0)
		return NULL;

	struct forwarder *forwarder =
		region_reserve(sizeof(*forwarder), REGION_SMALL_PAGES, reader.replica->numa_node);
	if (!forwarder) {
		fib_reader_detach(fib, &reader);
		return NULL;
	}
	forwarder->reader = reader;
	forwarder->fib = fib;
	forwarder->run = best_path_for_cpu();
	forwarder->hash_seed = fib_hash_seed(fib);
	return forwarder;
}

void forwarder_destroy(struct forwarder *forwarder)
{
	fib_reader_detach(forwarder->fib, &forwarder->reader);
	region_release(forwarder, sizeof(*forwarder));
}

bool forwarder_is_vectorized(const struct forwarder *forwarder)
{
	return forwarder->run != burst_run_portable;
}

void forwarder_use_portable_path(struct forwarder *forwarder)
{
	forwarder->run = burst_run_portable;
}

void forwarder_add_counters(const struct forwarder *forwarder, struct forward_counters *total)
{
	const struct forward_counters *own = &forwarder->counters;

	for (unsigned i = 0; i < FORWARD_EXCEPTIONS; i++)
		fib_counter_add(&total->exceptions[i], &own->exceptions[i]);
	for (unsigned i = 0; i < FORWARD_DROPS; i++)
		fib_counter_add(&total->drops[i], &own->drops[i]);
	for (unsigned i = 0; i < FIB_MAX_INTERFACES; i++) {
		fib_traffic_add(&total->rx[i], &own->rx[i]);
		fib_traffic_add(&total->tx[i], &own->tx[i]);
	}
}

struct forward_output *forwarder_output(struct forwarder *forwarder)
{
	return &forwarder->output;
}

void forwarder_online(struct forwarder *forwarder)
{
	rte_rcu_qsbr_thread_online(forwarder->reader.rcu, forwarder->reader.id);
}

void forwarder_offline(struct forwarder *forwarder)
{
	rte_rcu_qsbr_thread_offline(forwarder->reader.rcu, forwarder->reader.id);
}

void forwarder_quiescent(struct forwarder *forwarder)
{
	rte_rcu_qsbr_quiescent(forwarder->reader.rcu, forwarder->reader.id);
}

void forward_burst(struct forwarder *forwarder, uint16_t port, struct rte_mbuf **packets,
                   unsigned count)
{
	struct burst *burst = &forwarder->burst;

	burst->packets = packets;
	burst->admitted[FIB_IPV4] = burst->admitted[FIB_IPV6] = 0;
	burst->tagged = 0;
	if (count)
		forwarder->run(forwarder, port, count);
}
