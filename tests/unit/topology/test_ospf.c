/* What a settled network does not show; tests/system/test_readers.py reads the real FRR. */
#include <criterion/criterion.h>

#include "tests/unit/topology/support.h"

#define DUMP(lsas) "{\"routerLinkStates\": {\"areas\": {\"0.0.0.0\": [" lsas "]}}}\n"
#define LSA(id, sequence, age, links)                                                              \
	"{\"advertisingRouter\": \"1.0.0." #id "\", \"lsaSeqNumber\": \"" #sequence                \
	"\", \"lsaAge\": " #age ", \"routerLinks\": {" links "}}"
#define LINK(type, key, far, address, cost)                                                        \
	"\"" address "\": {\"linkType\": \"" type "\", \"" key "\": \"" far                        \
	"\", \"routerInterfaceAddress\": \"" address "\", \"tos0Metric\": " #cost "}"
#define TO(id, address, cost)                                                                      \
	LINK("another Router (point-to-point)", "neighborRouterId", "1.0.0." #id, address, cost)
#define LAN(address, cost)                                                                         \
	LINK("a Transit Network", "designatedRouterAddress", "9.0.0.1", address, cost)

// clang-format off
Test(ospf, the_newest_lsa_counts_and_both_ends_must_agree)
{
	static const char text[] =
		DUMP(LSA(1, 00000002, 1, TO(2, "0.0.0.5", 7) "," TO(3, "0.0.0.6", 1)) ","
		     LSA(3, 80000001, 3600, TO(1, "0.0.0.1", 1)))
		DUMP(LSA(1, 80000009, 1, TO(2, "0.0.0.5", 99)) ","
		     LSA(2, 80000001, 1, TO(1, "0.0.0.8", 8)));

	expect_network("t", text,
	               "links: [{from: 1.0.0.1, to: 1.0.0.2, cost: [7, 8], ports: [ifindex-5, ifindex-8]}]");
	expect_note(text, "only one end announces are left out (1");
	expect_note(text, "flushed");
}

#define SEGMENT DUMP(LSA(1, 1, 1, LAN("9.0.0.1", 1)) "," LSA(2, 1, 1, LAN("9.0.0.2", 2)) "," \
                     LSA(3, 1, 1, LAN("9.0.0.3", 3)))

Test(ospf, the_network_lsa_takes_a_dead_router_off_its_segment)
{
	expect_note(SEGMENT, "may still be on its segments");
	expect_network("t", SEGMENT
	               "{\"networkLinkStates\": {\"areas\": {\"0.0.0.0\": [{\"linkStateId\": \"9.0.0.1\","
	               "\"attchedRouters\": {\"1.0.0.1\": {}, \"1.0.0.3\": {}}}]}}}",
	               "links: [{from: 1.0.0.1, to: 1.0.0.3, cost: [1, 3], ports: [9.0.0.1, 9.0.0.3]}]");
}
// clang-format on

Test(ospf, mistakes)
{
	expect_refusal("t", DUMP(LSA(1, 1, 1, TO(2, "nowhere", 1))), "got 'nowhere'");
	expect_refusal("t", SEGMENT "{\"cut\": ", "t:2: not valid JSON");
	expect_refusal("t",
	               "{\"red\": {\"vrfName\": \"red\", \"vrfId\": 1, \"routerLinkStates\": {}},"
	               "\"blue\": {\"vrfName\": \"blue\", \"vrfId\": 2, \"routerLinkStates\": {}}}",
	               "several VRFs");
}
