/*
 * Times the FIB's writer on 1,000 groups that all share a next hop, once pinned and once not.
 * Prints JSON, in milliseconds of CPU time.
 */
#include <stdio.h>
#include <time.h>

#include "common/cli.h"
#include "common/util.h"
#include "dataplane/fib/fib.h"

#define GROUPS 1000
#define ROUNDS 9

struct shape {
	unsigned hops;
	unsigned ends;
};

static double cpu_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

static struct fib_nexthop neighbor(uint8_t number)
{
	return (struct fib_nexthop){.interface = number, .mac = {{2, 0, 0, 0, 0, number}}};
}

/* No two groups have the same ends. */
static void add_groups(struct fib *fib, struct shape shape, bool pinned)
{
	struct fib_hop hops[FIB_MAX_HOPS];

	for (unsigned key = 0; key < GROUPS; key++) {
		for (unsigned i = 0; i < shape.hops; i++)
			hops[i] = (struct fib_hop){neighbor(i), 1 + (key + i) % 7,
			                           .end = 1 + key + i % shape.ends};
		if ((pinned ? fib_group_set_pinned : fib_group_set)(fib, key, hops, shape.hops) < 0)
			abort();
	}
}

static int compare_times(const void *a, const void *b)
{
	return COMPARE(*(const double *)a, *(const double *)b);
}

static double median_repair_ms(struct fib *fib)
{
	struct fib_nexthop failing = neighbor(0);
	double times[ROUNDS];

	for (size_t round = 0; round < ROUNDS; round++) {
		double start = cpu_ms();

		fib_nexthop_set_alive(fib, &failing, false);
		times[round] = cpu_ms() - start;
		fib_reclaim(fib);
		fib_nexthop_set_alive(fib, &failing, true);
		fib_reclaim(fib);
	}
	qsort(times, ROUNDS, sizeof(*times), compare_times);
	return times[ROUNDS / 2];
}

static void measure(struct shape shape, bool pinned)
{
	struct fib *fib = fib_create(&(struct fib_config){0});

	if (!fib)
		abort();
	for (unsigned i = 0; i < shape.hops; i++)
		fib_interface_set(fib, i,
		                  &(struct fib_interface){i, .enabled = true, .carrier = true});

	uint64_t bytes = fib_usage(fib).bytes;
	double start = cpu_ms();

	add_groups(fib, shape, pinned);
	printf("{\"build_ms\": %.1f, ", cpu_ms() - start);
	printf("\"bytes_each\": %lu, ", (fib_usage(fib).bytes - bytes) / GROUPS);
	printf("\"repair_ms\": %.1f}", median_repair_ms(fib));
	fib_destroy(fib);
}

int main(void)
{
	static const struct shape shapes[] = {{2, 2}, {4, 1}, {8, 4}, {16, 1}, {64, 16}};

	for (size_t i = 0; i < ARRAY_SIZE(shapes); i++) {
		printf("%c{\"hops\": %u, \"ends\": %u, \"pinned\": ", i ? ',' : '[', shapes[i].hops,
		       shapes[i].ends);
		measure(shapes[i], true);
		printf(", \"other\": ");
		measure(shapes[i], false);
		printf("}");
	}
	printf("]\n");
	return cli_finish(EXIT_SUCCESS);
}
