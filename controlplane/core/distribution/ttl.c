#include "controlplane/core/distribution/ttl.h"

#include <math.h>

#include "controlplane/core/database/exchange.h"

#define DUPLICATES_TAKE_OFF 0.1 /* the share of a hop's messages that find a router informed */
#define SECOND_LEVEL_COVERS 0.5
#define HOPS_MAX 64

struct ttl_schedule ttl_schedule_hazy(uint32_t depth)
{
	struct ttl_schedule schedule = {0};

	for (uint32_t ttl = 2; ttl < depth && schedule.levels < TTL_LEVELS_MAX - 1; ttl *= 2)
		schedule.ttls[schedule.levels++] = ttl;
	schedule.ttls[schedule.levels++] = TTL_UNLIMITED;
	return schedule;
}

/* The fewest hops after which more than `share` of the others have been reached. */
static uint8_t hops_to_cover(double share, uint32_t routers, double mean_degree, uint32_t degree)
{
	double others = MAX(routers, 2) - 1, fresh = degree, reached = degree;
	uint8_t hops = 1;

	for (; reached / others <= share && hops < HOPS_MAX; hops++) {
		fresh *= MAX(mean_degree - 1, 0) * (1 - reached / others);
		reached += fresh;
	}
	return hops;
}

/* In equation 10 the share of a hop's messages that are duplicates is the share reached before. */
struct ttl_schedule ttl_schedule_scale_free(uint32_t routers, double mean_degree, uint32_t degree)
{
	uint8_t first = hops_to_cover(DUPLICATES_TAKE_OFF, routers, mean_degree, degree);
	uint8_t second = hops_to_cover(SECOND_LEVEL_COVERS, routers, mean_degree, degree);

	return (struct ttl_schedule){{first, MAX(second, first + 1), TTL_UNLIMITED}, 3};
}

double percolation_removable_share(double gamma, double least_degree, double greatest_degree)
{
	double moments = (2 - gamma) / (3 - gamma) *
	                 (pow(greatest_degree, 3 - gamma) - pow(least_degree, 3 - gamma)) /
	                 (pow(greatest_degree, 2 - gamma) - pow(least_degree, 2 - gamma));

	return 1 - 1 / (moments - 1);
}
