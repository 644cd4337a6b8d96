#include <criterion/criterion.h>

#include "common/config/config.h"
#include "controlplane/tools/sim/history.h"

static void run_histories(unsigned count, const char *algorithm, const char *distribution)
{
	struct history_options options = {algorithm, distribution, NULL};
	struct error err;

	for (unsigned seed = 1; seed <= count; seed++)
		cr_assert_eq(history_run(seed, &options, &err), 0,
		             "%s; replay: braid-sim stress --count 1 --seed %u --algorithm %s "
		             "--distribution %s",
		             err.text, seed, algorithm, distribution);
}

Test(history, every_algorithm_over_every_distribution)
{
	for (const char *const *algorithm = algorithm_names; *algorithm; algorithm++)
		for (const char *const *distribution = distribution_names; *distribution;
		     distribution++)
			run_histories(2, *algorithm, *distribution);
}
