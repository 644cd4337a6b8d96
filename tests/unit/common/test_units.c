#include <criterion/criterion.h>

#include "common/clock.h"
#include "common/rng.h"
#include "common/units.h"

Test(units, bandwidths_read_as_people_write_them)
{
	const struct {
		const char *text;
		uint64_t bits;
	} cases[] = {
		{"10G", 10000000000},
		{"2.5 Gbit/s", 2500000000},
		{"100mbps", 100000000},
		{"1e9", 1000000000},
		{"64k", 64000},
		{"25GbE", 25000000000},
		{"0", 0},
		{"-1G", 0},
		{"10 MB/s", 0},
		{"0x10", 0},
		{"1e999", 0},
		{"G", 0},
		{"1,5G", 0},
		{"nan", 0},
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		uint64_t bits = 0;
		int rc = bandwidth_parse(cases[i].text, &bits, NULL);

		cr_expect_eq(rc, cases[i].bits ? 0 : -EINVAL, "%s", cases[i].text);
		cr_expect_eq(bits, cases[i].bits, "%s", cases[i].text);
	}
}

Test(units, bandwidths_and_durations_round_trip)
{
	struct rng rng = {2};

	for (int i = 0; i < 20000; i++) {
		uint64_t value = 1 + (rng_next(&rng) >> (20 + rng_below(&rng, 44))), read;

		cr_assert_eq(bandwidth_parse(bandwidth_text(value).text, &read, NULL), 0);
		cr_assert_eq(read, value);
		cr_assert_eq(duration_parse(duration_text(value).text, &read, NULL), 0);
		cr_assert_eq(read, value);
	}
}

Test(units, only_a_zero_duration_goes_without_a_unit)
{
	uint64_t duration;

	cr_expect_eq(duration_parse("5", &duration, NULL), -EINVAL);
	cr_expect_eq(duration_parse("0", &duration, NULL), 0);
	cr_expect_eq(duration, 0);
}

Test(units, whole_numbers_do_not_wrap)
{
	uint64_t value;

	cr_expect_eq(uint_parse("18446744073709551617", 0, 10, &value, NULL), -EINVAL);
	cr_expect_eq(uint_parse("-1", 0, UINT64_MAX, &value, NULL), -EINVAL);
}

Test(units, a_time_out_is_rounded_up_and_never_wraps)
{
	cr_assert_eq(clock_timeout_ms(5000, 5001), 0);
	cr_assert_eq(clock_timeout_ms(5000, 5000), 0);
	cr_assert_eq(clock_timeout_ms(5000, 4999), 1);
	cr_assert_eq(clock_timeout_ms(5000, 3000), 2);
	cr_assert_eq(clock_timeout_ms(TIME_NEVER, 0), INT_MAX);
}
