#include <criterion/criterion.h>

#include "common/addr.h"
#include "common/rng.h"

Test(addr, prefixes_round_trip_and_contain_what_they_should)
{
	struct rng rng = {1};

	for (int i = 0; i < 5000; i++) {
		uint64_t bits[2] = {rng_next(&rng), rng_next(&rng)};
		struct ip_addr addr = ip_addr_from_bytes(i % 2 ? IP_V4 : IP_V6, bits);
		unsigned width = ip_family_size(addr.family) * 8, flipped = rng_below(&rng, width);
		struct ip_prefix read, network = ip_prefix_network(&(struct ip_prefix){
					       addr, rng_below(&rng, width + 1)});

		cr_assert_eq(ip_prefix_parse(ip_prefix_text(&network).text, &read, NULL), 0);
		cr_assert(ip_prefix_equal(&read, &network));
		addr.bytes[flipped / 8] ^= 0x80 >> flipped % 8;
		cr_assert_eq(ip_prefix_contains(&network, &addr), flipped >= network.length);
	}
}

Test(addr, host_bits_are_a_mistake_that_names_the_network)
{
	struct ip_prefix prefix;
	struct error err;

	cr_assert_eq(ip_prefix_parse("10.1.2.3/23", &prefix, &err), -EINVAL);
	cr_expect_str_eq(err.text, "10.1.2.3/23 has host bits set; its network is 10.1.2.0/23");
}

Test(addr, a_bare_address_is_a_host_route)
{
	struct ip_prefix prefix;

	cr_assert_eq(ip_prefix_parse("2001:DB8::1", &prefix, NULL), 0);
	cr_expect_str_eq(ip_prefix_text(&prefix).text, "2001:db8::1/128");
}

Test(addr, malformed_prefixes_are_refused)
{
	const char *texts[] = {"",       "/",           "10.0.0.0/",   "10.0.0.0/33", "10.0.0/8",
	                       "::/129", "10.0.0.0/-1", "10.0.0.0/8x", "010.0.0.0/8"};
	struct ip_prefix prefix;

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		cr_expect_eq(ip_prefix_parse(texts[i], &prefix, NULL), -EINVAL, "%s", texts[i]);
}

Test(addr, macs_read_in_either_style_and_give_a_link_local_address)
{
	struct mac_addr mac;
	struct ip_addr addr;

	cr_expect_eq(mac_parse("34:56:78:9a:bc", &mac, NULL), -EINVAL);
	cr_assert_eq(mac_parse("34-56-78-9A-BC-DE", &mac, NULL), 0);
	cr_expect_str_eq(mac_text(&mac).text, "34:56:78:9a:bc:de");
	addr = mac_link_local(&mac);
	cr_expect_str_eq(ip_addr_text(&addr).text, "fe80::3656:78ff:fe9a:bcde");
}
