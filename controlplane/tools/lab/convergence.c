#include "controlplane/tools/lab/convergence.h"

#include <unistd.h>

#include "common/clock.h"
#include "common/control_client.h"
#include "common/progress.h"
#include "common/units.h"
#include "controlplane/tools/lab/daemons.h"
#include "controlplane/tools/lab/expectation.h"

#define POLL_US (50 * MILLISECOND_US)

static int check_router(const struct lab *lab, const struct expectation *expected, uint32_t router,
                        json_t *const *statuses, struct error *err)
{
	uint32_t should_reach = expected->reachable[router];
	uint32_t peer = expected->part[router];
	int neighbors, unprobed = 0, reachable, settled;
	json_t *digest;

	if (json_unpack(statuses[router], "{si s?i si sb so}", "neighbors_up", &neighbors,
	                "neighbors_unprobed", &unprobed, "routers_reachable", &reachable, "settled",
	                &settled, "digest", &digest) < 0)
		return error_set(err, EAGAIN, "its status cannot be read");
	if ((uint32_t)neighbors != expected->neighbors[router])
		return error_set(err, EAGAIN, "it has %d neighbours, not %u", neighbors,
		                 expected->neighbors[router]);
	/* A quick restart of braid-dp costs its adjacencies only once its old probes expire. */
	if (unprobed > 0)
		return error_set(err, EAGAIN, "%d of its neighbours do not answer probes",
		                 unprobed);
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

	expectation_work_out(lab, &expected);
	return check_routers(lab, &expected, err);
}

static int poll_routers(const struct lab *lab, uint64_t limit_us,
                        const volatile sig_atomic_t *interrupted, struct error *err)
{
	uint64_t deadline = clock_now_us() + limit_us;
	struct expectation expected;
	int passes = 0;

	expectation_work_out(lab, &expected);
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
		if (passes == 0)
			progress_show("waiting for %.68s", err->text);
		usleep(POLL_US);
	}
	return 0;
}

int convergence_wait(const struct lab *lab, uint64_t limit_us,
                     const volatile sig_atomic_t *interrupted, struct error *err)
{
	int rc = poll_routers(lab, limit_us, interrupted, err);

	progress_clear();
	return rc;
}
