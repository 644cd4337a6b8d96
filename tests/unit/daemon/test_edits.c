#include <glib/gstdio.h>
#include <signal.h>
#include <sys/resource.h>

#include "common/clock.h"
#include "common/rng.h"
#include "controlplane/daemon/edits/edits.h"
#include "tests/unit/daemon/fixture.h"

#define DATAPLANE 7 /* its instance */

static struct edits edits;
static char *folder, *path;

static void boot(void)
{
	fixture_setup();
	edits_init(&edits, path, &the.rib, &the.interfaces);
	edits_resume(&edits);
}

static void setup(void)
{
	folder = g_dir_make_tmp("braid-edits-XXXXXX", NULL);
	path = g_build_filename(folder, EDITS_FILE_NAME, NULL);
	boot();
	edits_bind(&edits, DATAPLANE, 0);
}

static void halt(void)
{
	edits_free(&edits);
	fixture_teardown();
}

static void teardown(void)
{
	halt();
	g_remove(path);
	g_remove(folder);
	g_free(path);
	g_free(folder);
}

TestSuite(edits, .init = setup, .fini = teardown);

static void restart(uint64_t instance)
{
	halt();
	boot();
	edits_bind(&edits, instance, 0);
}

static void add_prefix(struct ip_prefix prefix, uint32_t weight)
{
	struct gateway gateway = {weight, GATEWAY_ANY_INTERFACE, prefix_from("10.0.1.2").addr};

	edits_make(&edits, &(struct edit){EDIT_ROUTE_ADD, prefix, true, &gateway, 1}, NULL);
}

static void add(const char *prefix)
{
	add_prefix(prefix_from(prefix), 1);
}

static void make(enum edit_kind kind, const char *prefix)
{
	edits_make(&edits, &(struct edit){kind, prefix_from(prefix), .discard = DISCARD_BLACKHOLE},
	           NULL);
}

static size_t added_routes(void)
{
	return the.rib.route_counts[RIB_MANUAL];
}

static void load_file_route(const char *prefix)
{
	struct ip_prefix key = prefix_from(prefix);
	struct rib_route route = {.source = RIB_FILE,
	                          .group = groups_for_discard(&the.rib.groups, DISCARD_BLACKHOLE)};

	rib_set(&the.rib, &key, &route, NULL);
	edits_run(&edits, true, 0);
}

Test(edits, last_as_long_as_either_daemon_runs)
{
	struct gateway_set set = {0};

	for (uint8_t i = 1; i <= CHANNEL_MAX_HOPS; i++) {
		struct gateway gateway = {i, 1, {IP_V6, {0xfe, 0x80, [15] = i}}};

		for (uint8_t k = 0; k < GATEWAY_CHECKS_MAX; k++)
			gateway_add_check(&gateway, &(struct ip_addr){IP_V6, {0x20, i, k}}, NULL);
		gateway_set_add(&set, &gateway, NULL);
	}
	edits_make(&edits,
	           &(struct edit){EDIT_ROUTE_ADD, prefix_from("::/0"), false, set.items, set.count},
	           NULL);
	add("20.0.0.0/8");
	add("21.0.0.0/8");
	make(EDIT_ROUTE_DEL, "21.0.0.0/8");
	make(EDIT_ROUTE_ADD, "22.0.0.0/8");
	make(EDIT_FILE_ROUTE_DEL, "23.0.0.0/8");
	edits_set_link(&edits, &the.interfaces.items[1], LINK_ADMIN, ADMIN_DRAINED);
	edits_set_link(&edits, &the.interfaces.items[0], LINK_COST, 5);

	uint64_t key = groups_for_gateways(&the.rib.groups, set.items, set.count)->key;
	struct ip_prefix any = prefix_from("::/0");

	for (uint64_t instance = DATAPLANE; instance < DATAPLANE + 2; instance++) {
		edits_bind(&edits, instance, 0);
		restart(instance);
		load_file_route("23.0.0.0/8");
		cr_assert_eq(rib_get(&the.rib, &any, RIB_MANUAL, 0)->group->key, key);
		cr_assert_str_eq(installed("20.0.0.0/8"), "10.0.1.2*1");
		cr_assert_str_eq(installed("21.0.0.0/8"), "none");
		cr_assert_str_eq(installed("22.0.0.0/8"), "blackhole");
		cr_assert_str_eq(installed("23.0.0.0/8"), "none");
		cr_assert_eq(g_hash_table_size(the.rib.announced), 1);
		cr_assert_eq(the.interfaces.items[1].admin, ADMIN_DRAINED);
		cr_assert_eq(the.interfaces.items[0].cost, 5);
	}
	restart(DATAPLANE + 2);
	cr_assert_eq(added_routes() + the.interfaces.items[0].cost, 0);
}

Test(edits, name_a_route_by_its_prefix_and_metric)
{
	struct ip_prefix prefix = prefix_from("20.0.0.0/8");

	for (uint32_t metric = 1; metric <= 3; metric++)
		edits_make(&edits,
		           &(struct edit){EDIT_ROUTE_ADD, prefix, .metric = metric,
		                          .discard = DISCARD_PROHIBIT},
		           NULL);
	edits_make(&edits, &(struct edit){EDIT_ROUTE_DEL, prefix, .metric = 1}, NULL);
	edits_make(&edits, &(struct edit){EDIT_FILE_ROUTE_DEL, prefix, .metric = 9}, NULL);
	for (uint64_t instance = DATAPLANE; instance < DATAPLANE + 2; instance++) {
		edits_bind(&edits, instance, 0);
		restart(instance);
		rib_set(&the.rib, &prefix,
		        &(struct rib_route){NULL, groups_for_discard(&the.rib.groups, 0), 9, 9,
		                            RIB_FILE},
		        NULL);
		edits_run(&edits, true, 0);
		cr_assert_eq(the.rib.route_counts[RIB_FILE], 0);
		cr_assert_eq(added_routes(), 2);
		cr_assert_eq(rib_get(&the.rib, &prefix, RIB_MANUAL, 3)->metric, 3);
		cr_assert_str_eq(installed("20.0.0.0/8"), "prohibit");
	}
}

Test(edits, of_the_release_before_metrics_are_restored_whole)
{
	/* As the code of commit 66753d4 wrote it, with each kind of edit. */
	static const char bytes[] =
		"\x42\x52\x41\x49\x44\x4a\x4e\x4c\x00\x00\x00\x01\x00\x00\x00\x00\x00\x00\x00\x07"
		"\x00\x07\x03\x04\x18\x00\x00\x00\x08\x81\x46\x79\xac\x00\x01\x04\x8f\x1c\x8f\xc8"
		"\x00\x2b\x01\x04\x14\x00\x00\x00\x08\x01\x02\x04\x0a\x00\x01\x02\xff\xff\x00\x00"
		"\x00\x03\x06\xfe\x80\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01\x00"
		"\x01\x00\x00\x00\x02\xfe\x24\xc5\x96\x00\x14\x01\x04\x15\x00\x00\x00\x08\x01\x01"
		"\x04\x0a\x00\x01\x02\xff\xff\x00\x00\x00\x03\x15\xca\x86\xdb\x00\x07\x02\x04\x15"
		"\x00\x00\x00\x08\xb0\x83\xce\x0c\x00\x15\x01\x06\x20\x01\x0d\xb8\x00\x22\x00\x00"
		"\x00\x00\x00\x00\x00\x00\x00\x00\x30\x00\x00\x52\x23\x7b\xe5\x00\x07\x03\x04\x17"
		"\x00\x00\x00\x08\x4c\xc0\xc3\x8a\x00\x14\x05\x00\x01\x02\x00\x00\x00\x00\x00\x00"
		"\x00\x05\x00\x00\x00\x00\x00\x00\x00\x00\x32\x5d\xe2\x39";

	g_file_set_contents_full(path, bytes, sizeof(bytes) - 1, 0, 0600, NULL);
	for (int run = 0; run < 2; run++) {
		restart(DATAPLANE);
		load_file_route("23.0.0.0/8");
		load_file_route("24.0.0.0/8");
		cr_assert_str_eq(installed("20.0.0.0/8"), "10.0.1.2*3 fe80::1*2");
		cr_assert_str_eq(installed("21.0.0.0/8"), run ? "10.0.1.2*1" : "none");
		cr_assert_str_eq(installed("2001:db8:22::/48"), "blackhole");
		cr_assert_str_eq(installed("23.0.0.0/8"), "none");
		cr_assert_str_eq(installed("24.0.0.0/8"), "blackhole");
		cr_assert_eq(g_hash_table_size(the.rib.announced), 1 + run);
		cr_assert_eq(the.interfaces.items[1].cost, 5);
		add("21.0.0.0/8");
	}
}

Test(edits, made_before_braid_dp_answers_win_and_are_kept_either_way)
{
	for (uint64_t instance = DATAPLANE; instance < DATAPLANE + 2; instance++) {
		add("20.0.0.0/8");
		add("21.0.0.0/8");
		halt();
		boot();
		add_prefix(prefix_from("20.0.0.0/8"), 2);
		edits_bind(&edits, instance, 0);
		restart(instance);
		cr_assert_str_eq(installed("20.0.0.0/8"), "10.0.1.2*2");
		cr_assert_eq(added_routes(), instance == DATAPLANE ? 2 : 1);
	}
}

Test(edits, yield_to_a_key_that_has_changed_and_deletions_to_a_reload)
{
	struct interface_config changed = the.config.interfaces.items[0];

	make(EDIT_FILE_ROUTE_DEL, "23.0.0.0/8");
	for (int i = 0; i < 2; i++) {
		edits_set_link(&edits, &the.interfaces.items[i], LINK_COST, 5);
		edits_set_link(&edits, &the.interfaces.items[i], LINK_BANDWIDTH, 6);
	}
	changed.cost = 9;
	edits_reconfigure(&edits, &the.interfaces.items[0], &changed);
	edits_make(&edits, &(struct edit){EDIT_RELOAD}, NULL);
	cr_assert_eq(the.interfaces.items[0].cost, 9);

	/* While braid-cp is away, the first cost is taken out again and the second is set. */
	halt();
	boot();
	the.config.interfaces.items[1].cost = 8;
	edits_bind(&edits, DATAPLANE, 0);
	for (int i = 0; i < 2; i++) {
		cr_assert_eq(the.interfaces.items[i].cost, i ? 8 : 0);
		cr_assert_eq(the.interfaces.items[i].bandwidth, 6);
	}
	load_file_route("23.0.0.0/8");
	cr_assert_str_eq(installed("23.0.0.0/8"), "blackhole");
}

Test(edits, before_any_damage_are_restored_and_later_ones_are_kept)
{
	size_t header = edits.journal.current.size, length;
	g_autofree char *bytes = NULL;

	add("20.0.0.0/8");
	add("21.0.0.0/8");
	g_file_get_contents(path, &bytes, &length, NULL);
	for (size_t round = 0; round < 2 * length; round++) {
		size_t at = round / 2;
		bool cut = round % 2;

		bytes[at] ^= 0x10;
		g_file_set_contents_full(path, bytes, (gssize)(cut ? at : length), 0, 0600, NULL);
		bytes[at] ^= 0x10;
		restart(DATAPLANE);
		add("22.0.0.0/8");
		restart(DATAPLANE);
		cr_assert_eq(added_routes(), at < (header + length) / 2 ? 1 : 2, "byte %zu", at);
	}
}

static struct ip_prefix numbered(uint32_t number)
{
	return (struct ip_prefix){ip_addr_from_u32(0x14000000 + number), 32};
}

Test(edits, made_while_the_journal_is_rewritten_are_kept_and_it_stays_small)
{
	static uint32_t weights[12000];
	size_t during_drafts = 0;
	struct rng rng = {1};

	/* It ends in the second rewrite or just after, before later edits can hide a mistake. */
	for (int i = 0, rewrites = 0; rewrites < 2; i++) {
		uint32_t number = rng_below(&rng, ARRAY_SIZE(weights));
		bool drafting = journal_has_draft(&edits.journal);

		weights[number] = rng_below(&rng, 4);
		if (weights[number])
			add_prefix(numbered(number), weights[number]);
		else
			edits_make(&edits, &(struct edit){EDIT_ROUTE_DEL, numbered(number)}, NULL);
		during_drafts += drafting;
		if (i % 500 == 0)
			edits_run(&edits, true, 0);
		rewrites += drafting && !journal_has_draft(&edits.journal);
		if (edits.journal.current.size > 2 << 20)
			cr_assert_fail("the journal keeps growing");
	}
	cr_assert_geq(during_drafts, 1000);
	restart(DATAPLANE);
	for (uint32_t number = 0; number < ARRAY_SIZE(weights); number++) {
		struct ip_prefix prefix = numbered(number);
		const struct rib_route *route = rib_get(&the.rib, &prefix, RIB_MANUAL, 0);

		if ((route ? route->group->gateways.items[0].weight : 0) != weights[number])
			cr_assert_fail("route %u differs", number);
	}
}

Test(edits, that_find_no_room_on_disk_take_effect_and_are_saved_later)
{
	struct rlimit usual, full;
	bool unsaved;

	signal(SIGXFSZ, SIG_IGN);
	getrlimit(RLIMIT_FSIZE, &usual);
	full = (struct rlimit){edits.journal.current.size + 5, usual.rlim_max};
	setrlimit(RLIMIT_FSIZE, &full);
	add("20.0.0.0/8");
	edits_run(&edits, true, 0);
	unsaved = edits_are_unsaved(&edits);
	setrlimit(RLIMIT_FSIZE, &usual);

	cr_assert(unsaved);
	cr_assert_eq(added_routes(), 1);
	cr_assert_eq(edits_deadline(&edits), 10 * SECOND_US);
	edits_run(&edits, true, edits_deadline(&edits));
	cr_assert_not(edits_are_unsaved(&edits));
	restart(DATAPLANE);
	cr_assert_eq(added_routes(), 1);
}
