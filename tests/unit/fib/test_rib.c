#include <criterion/criterion.h>

#include "common/rng.h"
#include "dataplane/fib/rib.h"

#define PREFIXES (4 * RIB_FIRST_HEADS)

/* Pairs differ in length alone. */
static struct key key_number(uint32_t number)
{
	return (struct key){(unsigned __int128)(number / 2) << 104, 24 + number % 2};
}

Test(rib, finds_just_what_it_holds_while_it_grows_and_shrinks)
{
	static struct rib rib;
	static bool held[PREFIXES];
	struct rng rng = {1};

	cr_assert_eq(rib_init(&rib, PREFIXES), 0);
	for (unsigned step = 0; step < 8 * PREFIXES; step++) {
		uint32_t number = rng_below(&rng, (uint64_t)PREFIXES);
		struct route *route = rib_find(&rib, key_number(number));
		bool wanted = rng_below(&rng, 4) < (step < 4 * PREFIXES ? 3 : 1);

		if (!route == held[number])
			cr_assert_fail("prefix %u at step %u", number, step);
		if (wanted && !route)
			rib_insert(&rib, key_number(number));
		else if (!wanted && route)
			rib_remove(&rib, route);
		held[number] = wanted;
	}
	cr_assert_gt(rib.n_heads, RIB_FIRST_HEADS);
	rib_fini(&rib);
}
