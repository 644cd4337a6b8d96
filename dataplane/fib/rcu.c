#include "dataplane/fib/rcu.h"

#include <rte_rcu_qsbr.h>
#include <sched.h>

void rcu_init(struct rcu *rcu, unsigned max_readers)
{
	size_t size = roundup(rte_rcu_qsbr_get_memsize(max_readers), RTE_CACHE_LINE_SIZE);

	*rcu = (struct rcu){.readers = aligned_alloc(RTE_CACHE_LINE_SIZE, size)};
	if (!rcu->readers || rte_rcu_qsbr_init(rcu->readers, max_readers) != 0)
		abort();
}

void rcu_fini(struct rcu *rcu)
{
	vec_free(&rcu->gathering);
	vec_free(&rcu->waiting);
	free(rcu->readers);
}

void rcu_retire(struct rcu *rcu, struct retired object)
{
	vec_push(&rcu->gathering, object);
}

static void release_waiting(struct rcu *rcu)
{
	if (!rcu->waiting.count || !rte_rcu_qsbr_check(rcu->readers, rcu->token, false))
		return;
	vec_foreach(object, &rcu->waiting)
		object->release(object->owner, object->index, object->size);
	rcu->waiting.count = 0;
}

void rcu_poll(struct rcu *rcu)
{
	release_waiting(rcu);
	if (rcu->waiting.count || !rcu->gathering.count)
		return;

	struct retired_batch empty = rcu->waiting;
	rcu->waiting = rcu->gathering;
	rcu->gathering = empty;
	rcu->token = rte_rcu_qsbr_start(rcu->readers);
	release_waiting(rcu);
}

void rcu_limit_backlog(struct rcu *rcu)
{
	while (rcu->gathering.count + rcu->waiting.count >= RCU_MAX_BACKLOG) {
		rcu_poll(rcu);
		sched_yield(); /* the worker that we wait for may share our CPU */
	}
}
