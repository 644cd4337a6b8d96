/*
 * `check fib`: reads the whole FIB back from braid-dp and compares it with what it should be. Braid
 * groups are compared with the core's own routes, not with the copies that were sent. The kernel's
 * tables are read afresh too, and compared with what is imported and exported.
 */
#include <inttypes.h>

#include "controlplane/daemon/control/command.h"
#include "controlplane/daemon/control/describe.h"
#include "controlplane/daemon/kernel/audit.h"

#define EXAMPLES_MAX 20
#define COUNT_SLICE 16384
/* The kernel's tables follow a change a moment after the FIB. */
#define KERNEL_WAIT_US (2 * SECOND_US)

enum stage {
	AWAIT_KERNEL,
	READ_KERNEL,
	COUNT_EXPECTED,
	READ_ROUTES,
	READ_GROUPS
};

struct check {
	uint64_t version;    /* of the routes, when the check began */
	bool was_installing; /* then: the FIB may be read before it has caught up */
	uint64_t wait_until_us;
	struct audit audit;
	size_t slot;
	size_t expected_routes;
	size_t found_routes; /* of the expected ones */
	size_t found_hops;
	size_t differences;
};

static uint64_t routes_version(const struct view *view)
{
	return view->rib->changes + view->rib->groups.versions + kernel_changes(view->kernel);
}

static bool is_installing(const struct view *view)
{
	return installer_is_busy(view->installer) || !kernel_is_idle(view->kernel);
}

/* Consumes `example`. */
static void differ(struct request *request, size_t count, json_t *example)
{
	json_t *examples = json_object_get(request->result, "examples");

	((struct check *)request->state)->differences += count;
	if (count > 0 && json_array_size(examples) < EXAMPLES_MAX)
		json_array_append(examples, example);
	json_decref(example);
}

static bool count_expected(struct request *request, struct check *check)
{
	const struct rib_table *table = &request->view->rib->table;
	size_t end = MIN(check->slot + COUNT_SLICE, table->slots.count);

	for (; check->slot < end; check->slot++)
		check->expected_routes += rib_wanted(&table->slots.items[check->slot]) != NULL;
	return end == table->slots.count;
}

static void compare_route(struct request *request, const struct channel_route *route)
{
	const struct rib_entry *entry = rib_table_find(&request->view->rib->table, &route->prefix);
	const struct group *wanted = entry ? rib_wanted(entry) : NULL;

	((struct check *)request->state)->found_routes += wanted != NULL;
	if (!wanted || wanted->key != route->group)
		differ(request, 1,
		       json_sprintf("%s %s", ip_prefix_text(&route->prefix).text,
		                    wanted ? "has the wrong next hops"
		                           : "should not be in the FIB"));
}

static struct hop_list expected_hops(const struct view *view, uint64_t key)
{
	const struct group *group = groups_find(&view->rib->groups, key);
	struct hop_list hops = {0};

	if (group_key_is_braid(key)) {
		struct router_route route = router_route(view->protocol->router, key);

		hop_list_from_route(&hops, &route);
	} else if (group) {
		vec_foreach(hop, &group->hops)
			vec_push(&hops, *hop);
	}
	return hops;
}

static void compare_member(struct request *request, const struct channel_member *member)
{
	struct hop_list hops = expected_hops(request->view, member->group);
	const struct channel_hop *hop = hop_list_find(&hops, &member->hop);

	((struct check *)request->state)->found_hops += hop != NULL;
	if (!hop || hop->weight != member->hop.weight)
		differ(request, 1,
		       json_sprintf("group %016" PRIx64 " has %s", member->group,
		                    hop ? "a wrong weight" : "a next hop too many"));
	vec_free(&hops);
}

static void compare(void *request, const struct channel_record *item)
{
	if (item->type == CHANNEL_ROUTE_ADD)
		compare_route(request, item->body);
	else if (item->type == CHANNEL_MEMBER)
		compare_member(request, item->body);
}

static int read_back(struct request *request, enum channel_query what)
{
	int rc;

	request->query.visit = compare;
	request->query.context = request;
	rc = request_ask(request, what);
	if (rc == 0)
		query_end(&request->query);
	return rc;
}

static size_t count_expected_hops(const struct view *view)
{
	GHashTableIter iterator;
	size_t count = 0;
	void *key;

	g_hash_table_iter_init(&iterator, view->rib->groups.by_key);
	while (g_hash_table_iter_next(&iterator, &key, NULL)) {
		struct hop_list hops = expected_hops(view, *(const uint64_t *)key);

		count += hops.count;
		vec_free(&hops);
	}
	return count;
}

static bool was_stable(const struct check *check, const struct view *view)
{
	return check->version == routes_version(view) && !check->was_installing &&
	       !is_installing(view);
}

static void conclude(struct request *request, struct check *check)
{
	size_t hops = count_expected_hops(request->view);
	size_t missing_routes =
		check->expected_routes - MIN(check->found_routes, check->expected_routes);
	size_t missing_hops = hops - MIN(check->found_hops, hops);

	differ(request, missing_routes,
	       json_sprintf("routes missing from the FIB: %zu", missing_routes));
	differ(request, missing_hops,
	       json_sprintf("next hops missing from the FIB: %zu", missing_hops));
	request_put(request, "equal", json_boolean(check->differences == 0));
	request_put(request, "routes", json_integer(check->expected_routes));
	request_put(request, "differences", json_integer(check->differences));
	request_put(request, "stable", json_boolean(was_stable(check, request->view)));
}

static void close_check(void *state)
{
	audit_close(&((struct check *)state)->audit);
}

static int begin(struct request *request, struct check *check)
{
	const struct view *view = request->view;
	const struct kernel_config *tables = &view->files->config.kernel;

	if (!kernel_is_idle(view->kernel) && clock_now_us() < check->wait_until_us)
		return -EINPROGRESS;
	check->version = routes_version(view);
	check->was_installing = is_installing(view);
	request->stage =
		tables->import_table || tables->export_table ? READ_KERNEL : COUNT_EXPECTED;
	if (request->stage != READ_KERNEL)
		return 0;
	request->close_state = close_check;
	return kernel_open_audit(view->kernel, &check->audit, &request->err);
}

static void differ_from_kernel(void *request, size_t count, const char *text)
{
	differ(request, count, json_string(text));
}

static int compare_with_kernel(struct request *request, struct check *check)
{
	int rc = request->stage == AWAIT_KERNEL ? begin(request, check) : 0;

	if (rc == 0 && request->stage == READ_KERNEL)
		rc = audit_run(&check->audit, differ_from_kernel, request, &request->err);
	if (rc == 0)
		request->stage = COUNT_EXPECTED;
	request->busy = request->stage == READ_KERNEL;
	return rc;
}

int command_check_fib(struct request *request)
{
	struct check *check = request->state;
	int rc;

	if (!check) {
		check = request->state = xcalloc(1, sizeof(*check));
		check->wait_until_us = clock_now_us() + KERNEL_WAIT_US;
		request_put(request, "examples", json_array());
	}
	rc = request->stage < COUNT_EXPECTED ? compare_with_kernel(request, check) : 0;
	if (rc < 0)
		return rc;
	request->busy = request->stage == COUNT_EXPECTED && !count_expected(request, check);
	if (request->busy)
		return -EINPROGRESS;
	if (request->stage != READ_GROUPS) {
		request->stage = READ_ROUTES;
		rc = read_back(request, CHANNEL_GET_ROUTES);
		if (rc < 0)
			return rc;
	}
	request->stage = READ_GROUPS;
	rc = read_back(request, CHANNEL_GET_GROUPS);
	if (rc == 0)
		conclude(request, check);
	return rc;
}
