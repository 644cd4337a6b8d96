#include <stdio.h>

#include "controlplane/algorithms/algorithm.h"
#include "controlplane/core/distribution/distribution.h"
#include "controlplane/core/routing/routing.h"
#include "controlplane/core/top.h"

static const struct distribution *const distributions[] = {
	&tree_distribution,       &flood_distribution,  &scale_free_distribution,
	&flood_full_distribution, &gossip_distribution, &fuzzy_distribution,
};

struct router_settings router_default_settings(void)
{
	return (struct router_settings){
		.algorithm = "lbra",
		.distribution = "tree",
		.probability = 0.5,
		.batch_us = ROUTER_BATCH_DEFAULT,
		.hello_us = SECOND_US,
		.hold_us = 4 * SECOND_US,
		.grace_us = 30 * SECOND_US,
		.digest_us = 2 * SECOND_US,
		.retain_us = 300 * SECOND_US,
		.stage_us = SECOND_US,
		.damping_us = 15 * SECOND_US,
	};
}

static const struct distribution *find_distribution(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(distributions); i++)
		if (strcmp(distributions[i]->name, name) == 0)
			return distributions[i];
	return NULL;
}

static int check(const struct router_settings *settings, struct error *err)
{
	if (!algorithm_find(settings->algorithm) &&
	    strcmp(settings->algorithm, ROUTER_DISTANCE_VECTOR) != 0)
		return error_set(err, EINVAL, "there is no algorithm '%s'", settings->algorithm);
	if (!find_distribution(settings->distribution))
		return error_set(err, EINVAL, "there is no distribution '%s'",
		                 settings->distribution);
	if (!(settings->probability > 0 && settings->probability <= 1))
		return error_set(err, EINVAL, "the probability must be above 0 and at most 1");
	if (settings->hello_us < MILLISECOND_US || settings->hold_us <= settings->hello_us)
		return error_set(
			err, EINVAL,
			"the hello interval must be at least 1 ms, and below the hold time");
	if (settings->hold_us / MILLISECOND_US >= UINT32_MAX)
		return error_set(err, EINVAL, "the hold time must be below 49 days");
	if (!settings->digest_us)
		return error_set(err, EINVAL, "the digest interval must not be 0");
	return 0;
}

static void derive_mode(struct router *router)
{
	const struct router_settings *settings = &router->settings;
	const struct distribution *distribution = router->distribution;
	struct mode *mode = &router->mode;

	snprintf(mode->algorithm, sizeof(mode->algorithm), "%s", settings->algorithm);
	snprintf(mode->distribution, sizeof(mode->distribution), "%s", distribution->name);
	if (strcmp(settings->algorithm, "hop-limited") == 0)
		mode->hop_limit = settings->hop_limit;
	if (distribution->gossips)
		mode->probability_ppm = lround(settings->probability * 1e6);
	if (settings->batch_us != ROUTER_BATCH_DEFAULT)
		mode->batch_us = settings->batch_us;
	else if (distribution->batches)
		mode->batch_us = SECOND_US;
}

int settings_apply(struct router *router, struct error *err)
{
	struct router_settings *settings = &router->settings;
	int rc = check(settings, err);

	if (rc < 0)
		return rc;
	router->link_state = algorithm_find(settings->algorithm);
	if (router->link_state) {
		router->routing = &link_state_routing;
		router->distribution = find_distribution(settings->distribution);
	} else {
		/* With no links in the records there are no trees; prefixes are flooded. */
		router->routing = &vector_routing;
		router->distribution = &flood_distribution;
	}
	derive_mode(router);
	/* The caller's strings need not outlive the call. */
	settings->algorithm = router->mode.algorithm;
	settings->distribution = router->mode.distribution;
	return 0;
}
