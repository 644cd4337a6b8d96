#include "controlplane/lab/convergence.h"

#include <glib.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/units.h"
#include "controlplane/ctl/client.h"
#include "controlplane/lab/daemons.h"

#define POLL_US (50 * MILLISECOND_US)

/* What the routers should see. A part, which link state can cross, goes by its lowest router. */
struct expectation {
	bool running[LAB_ROUTERS_MAX];
	uint32_t neighbors[LAB_ROUTERS_MAX];
	uint32_t part[LAB_ROUTERS_MAX];
};

static void merge_parts(uint32_t *part, uint32_t count, uint32_t a, uint32_t b)
{
	uint32_t kept = MIN(part[a], part[b]), merged = MAX(part[a], part[b]);

	for (uint32_t i = 0; kept != merged && i < count; i++)
		if (part[i] == merged)
			part[i] = kept;
}

static bool port_speaks(const struct expectation *expected, const struct lab_port *port)
{
	return expected->running[port->router] && port->state == LINK_UP &&
	       port->end->role != ROLE_EDGE;
}

static void expect_adjacency(struct expectation *expected, uint32_t count, const struct lab_port *a,
                             const struct lab_port *b)
{
	expected->neighbors[a->router]++;
	expected->neighbors[b->router]++;
	if (a->end->role != ROLE_DATA && b->end->role != ROLE_DATA)
		merge_parts(expected->part, count, a->router, b->router);
}

static void work_out_expectation(const struct lab *lab, struct expectation *expected)
{
	const struct lab_port *ports = lab->ports.items;
	uint32_t count = lab->topology.router_count;

	for (uint32_t i = 0; i < count; i++) {
		expected->running[i] = daemons_running(lab, i);
		expected->neighbors[i] = 0;
		expected->part[i] = i;
	}
	for (size_t a = 0; a < lab->ports.count; a++)
		for (size_t b = a + 1; b < lab->ports.count && ports[b].link == ports[a].link; b++)
			if (port_speaks(expected, &ports[a]) && port_speaks(expected, &ports[b]))
				expect_adjacency(expected, count, &ports[a], &ports[b]);
}

static uint32_t part_size(const uint32_t *part, uint32_t count, uint32_t router)
{
	uint32_t size = 0;

	for (uint32_t i = 0; i < count; i++)
		size += part[i] == part[router];
	return size;
}

static int check_router(const struct lab *lab, const struct expectation *expected, uint32_t router,
                        json_t *const *statuses, struct error *err)
{
	uint32_t should_reach = part_size(expected->part, lab->topology.router_count, router);
	uint32_t peer = expected->part[router];
	int neighbors, reachable, settled;
	json_t *digest;

	if (json_unpack(statuses[router], "{si si sb so}", "neighbors_up", &neighbors,
	                "routers_reachable", &reachable, "settled", &settled, "digest",
	                &digest) < 0)
		return error_set(err, EAGAIN, "its status cannot be read");
	if ((uint32_t)neighbors != expected->neighbors[router])
		return error_set(err, EAGAIN, "it has %d neighbours, not %u", neighbors,
		                 expected->neighbors[router]);
	if ((uint32_t)reachable != should_reach)
		return error_set(err, EAGAIN, "it reaches %d routers, not %u", reachable,
		                 should_reach);
	if (!json_equal(digest, json_object_get(statuses[peer], "digest")))
		return error_set(err, EAGAIN, "its database differs from that of %s",
		                 lab->topology.routers[peer].name);
	return settled ? 0 : error_set(err, EAGAIN, "it is still computing or installing routes");
}

static int check_routers(const struct lab *lab, const struct expectation *expected,
                         struct error *err)
{
	json_t *statuses[LAB_ROUTERS_MAX] = {0};
	uint32_t count = lab->topology.router_count;
	int rc = 0;

	for (uint32_t i = 0; rc == 0 && i < count; i++) {
		if (!expected->running[i])
			continue;
		rc = client_call(lab_socket(lab, i).text, client_command("show status"),
		                 &statuses[i], err);
		if (rc == 0)
			rc = check_router(lab, expected, i, statuses, err);
		if (rc < 0)
			rc = error_wrap(err, -EAGAIN, "%s", lab->topology.routers[i].name);
	}
	for (uint32_t i = 0; i < count; i++)
		json_decref(statuses[i]);
	return rc;
}

int convergence_check(const struct lab *lab, struct error *err)
{
	struct expectation expected;

	work_out_expectation(lab, &expected);
	return check_routers(lab, &expected, err);
}

int convergence_wait(const struct lab *lab, uint64_t limit_us,
                     const volatile sig_atomic_t *interrupted, struct error *err)
{
	uint64_t deadline = clock_now_us() + limit_us;
	struct expectation expected;
	int passes = 0;

	work_out_expectation(lab, &expected);
	/* Routers are asked one after another, so one pass may miss a change on its way round. */
	while ((passes = check_routers(lab, &expected, err) == 0 ? passes + 1 : 0) < 2) {
		int rc = daemons_check_started(lab, err);

		if (rc < 0)
			return rc;
		if (*interrupted)
			return error_set(err, EINTR, "interrupted");
		if (passes == 0 && clock_now_us() > deadline)
			return error_wrap(err, -ETIMEDOUT, "no convergence within %s",
			                  duration_text(limit_us).text);
		usleep(POLL_US);
	}
	return 0;
}
