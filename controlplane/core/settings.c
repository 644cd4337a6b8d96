#include "controlplane/algorithms/algorithm.h"
#include "controlplane/core/database/announce.h"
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

/* With no links in the records there are no trees, so distance-vector floods its prefixes. */
static const struct distribution *distribution_for(const struct router_settings *settings)
{
	return algorithm_find(settings->algorithm) ? find_distribution(settings->distribution)
	                                           : &flood_distribution;
}

static struct mode derive_mode(const struct router_settings *settings)
{
	const struct distribution *distribution = distribution_for(settings);
	struct mode mode = {
		.hop_limit = choice_named(settings->algorithm, settings->hop_limit).hop_limit};

	g_strlcpy(mode.algorithm, settings->algorithm, sizeof(mode.algorithm));
	g_strlcpy(mode.distribution, distribution->name, sizeof(mode.distribution));
	if (distribution->gossips)
		mode.probability_ppm = lround(settings->probability * 1e6);
	if (settings->batch_us != ROUTER_BATCH_DEFAULT)
		mode.batch_us = settings->batch_us;
	else if (distribution->batches)
		mode.batch_us = SECOND_US;
	return mode;
}

int settings_apply(struct router *router, const struct router_settings *settings, struct error *err)
{
	int rc = check(settings, err);

	if (rc < 0)
		return rc;
	router->link_state = algorithm_find(settings->algorithm);
	router->routing = router->link_state ? &link_state_routing : &vector_routing;
	router->distribution = distribution_for(settings);
	router->mode = derive_mode(settings);
	router->settings = *settings;
	/* The caller's strings need not outlive the call. */
	router->settings.algorithm = router->mode.algorithm;
	router->settings.distribution = router->mode.distribution;
	return 0;
}

int router_check_settings(const struct router *router, const struct router_settings *settings,
                          struct error *err)
{
	int rc = check(settings, err);

	if (rc < 0)
		return rc;
	if (router->link_state == !algorithm_find(settings->algorithm))
		return error_set(err, EPERM,
		                 "changing routing.algorithm %s " ROUTER_DISTANCE_VECTOR
		                 " needs a restart",
		                 router->link_state ? "to" : "from");
	if (distribution_for(settings) != router->distribution)
		return error_set(err, EPERM, "changing routing.distribution needs a restart");
	return 0;
}

void router_reconfigure(struct router *router, const struct router_settings *settings,
                        const char *name, uint64_t now_us)
{
	uint64_t batch_us = router->mode.batch_us;

	g_assert(router_check_settings(router, settings, NULL) == 0);
	router_note_input(router, now_us);
	if (settings->hello_us != router->settings.hello_us ||
	    settings->hold_us != router->settings.hold_us)
		handshake_retime(router);
	settings_apply(router, settings, NULL);
	g_strlcpy(router->name, name ? name : "", sizeof(router->name));
	if (!settings->damping_us)
		neighbors_end_damping(router);
	if (router->mode.batch_us != batch_us)
		announce_rebatch(router);
	/* These have the record, the staging and the weights looked at again. */
	router->links_changed = true;
	router->database->changed_for_weights = true;
}
