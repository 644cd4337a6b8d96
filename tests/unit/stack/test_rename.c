#include "dataplane/stack/rename.h"

#include <criterion/criterion.h>
#include <glib.h>
#include <net/if.h>
#include <sched.h>

static char *ip(const char *arguments)
{
	g_autofree char *command = g_strconcat("ip ", arguments, NULL);
	char *output;
	int status;

	cr_assert(g_spawn_command_line_sync(command, &output, NULL, &status, NULL));
	cr_assert_eq(status, 0, "%s", command);
	return output;
}

Test(rename, by_way_of_down_keeps_addresses_and_routes)
{
	static const char *const steps[] = {
		"link add name old up type veth peer name other",
		"link set dev other up",
		"address add 10.0.0.1/24 dev old",
		"address add 2001:db8::1/64 dev old nodad",
		"route add 10.9.0.9 dev old",
		"route add 10.1.0.0/16 via 10.9.0.9 table 7 proto bgp metric 20",
		"route add 10.2.0.0/16 nexthop via 10.0.0.2 nexthop via 10.0.0.3 weight 2",
		"route add 2001:db8:f::/48 via 2001:db8::2",
	};
	static const char *const kept[] = {
		"10.1.0.0/16 via 10.9.0.9 dev new table 7 proto bgp metric 20",
		"nexthop via 10.0.0.3 dev new weight 2",
		"2001:db8:f::/48 via 2001:db8::2 dev new",
		"2001:db8::/64 dev new",
	};

	if (unshare(CLONE_NEWNET) < 0)
		cr_skip_test("needs a network namespace");
	for (size_t i = 0; i < G_N_ELEMENTS(steps); i++)
		g_free(ip(steps[i]));
	cr_assert_eq(link_rename_while_down(if_nametoindex("old"), "new"), 0);

	g_autofree char *routes = ip("route show table all");

	for (size_t i = 0; i < G_N_ELEMENTS(kept); i++)
		cr_expect(strstr(routes, kept[i]), "%s is not in %s", kept[i], routes);
}
