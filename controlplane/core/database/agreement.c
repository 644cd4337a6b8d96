#include "controlplane/core/database/agreement.h"

#define OUTVOTED_WARNING_US (60 * SECOND_US)

static const struct ballot *ballot_of(const struct origin *origin)
{
	const struct record *record = origin->records[RECORD_LINKS];

	return origin->reachable && record && record->ballot.repertoire ? &record->ballot : NULL;
}

static uint32_t common_repertoire(const struct database *database)
{
	uint32_t common = choice_repertoire();

	origin_foreach(origin, database)
		if (ballot_of(origin))
			common &= ballot_of(origin)->repertoire;
	return common;
}

static bool is_among(struct algorithm_choice choice, uint32_t repertoire)
{
	return choice.algorithm && repertoire & 1U << choice.algorithm->number;
}

static struct algorithm_hold strongest_hold(const struct database *database, uint32_t common)
{
	struct algorithm_hold strongest = {0};

	origin_foreach(origin, database) {
		const struct ballot *ballot = ballot_of(origin);

		if (ballot && is_among(ballot->hold.choice, common) &&
		    hold_compare(&ballot->hold, &strongest) < 0)
			strongest = ballot->hold;
	}
	return strongest;
}

static const struct algorithm *most_asked_algorithm(const struct database *database,
                                                    uint32_t common)
{
	const struct algorithm *best = algorithms[0];
	uint32_t votes[sizeof(common) * NBBY] = {0};

	origin_foreach(origin, database)
		if (ballot_of(origin) && is_among(ballot_of(origin)->asked, common))
			votes[ballot_of(origin)->asked.algorithm->number]++;
	for (size_t i = 1; algorithms[i]; i++)
		if (votes[algorithms[i]->number] > votes[best->number])
			best = algorithms[i];
	return best;
}

static int compare_limits(const void *a, const void *b)
{
	return COMPARE(*(const uint32_t *)a, *(const uint32_t *)b);
}

static uint32_t most_asked_limit(const struct database *database, const struct algorithm *algorithm)
{
	VEC(uint32_t) limits = {0};
	size_t most = 0, run = 0;
	uint32_t best = 0;

	origin_foreach(origin, database)
		if (ballot_of(origin) && ballot_of(origin)->asked.algorithm == algorithm)
			vec_push(&limits, ballot_of(origin)->asked.hop_limit);
	vec_sort(&limits, compare_limits);
	for (size_t i = 0; i < limits.count; i++) {
		run = i && limits.items[i] == limits.items[i - 1] ? run + 1 : 1;
		if (run > most) {
			most = run;
			best = limits.items[i];
		}
	}
	vec_free(&limits);
	return best;
}

static struct algorithm_choice most_asked(const struct database *database, uint32_t common)
{
	const struct algorithm *algorithm = most_asked_algorithm(database, common);

	return (struct algorithm_choice){
		algorithm, algorithm->limits_hops ? most_asked_limit(database, algorithm) : 0};
}

static void note_outvoted(struct router *router)
{
	struct database *database = router->database;
	bool outvoted = !choice_equal(router->in_force, router_own_choice(router));

	database->outvoted_us = outvoted ? MIN(database->outvoted_us, router->now_us) : TIME_NEVER;
	database->outvoted_told &= outvoted;
}

bool agreement_update(struct router *router)
{
	struct algorithm_choice before = router->in_force;

	if (router->settings.rigid)
		return false;
	reach_update(router);

	uint32_t common = common_repertoire(router->database);

	router->hold = strongest_hold(router->database, common);
	router->in_force =
		router->hold.reason ? router->hold.choice : most_asked(router->database, common);
	note_outvoted(router);
	if (choice_equal(before, router->in_force))
		return false;
	router_greet(router);
	return true;
}

bool agreement_is_hashed(const struct router *router)
{
	origin_foreach(origin, router->database)
		if (router->hold.reason && origin->reachable && origin->records[RECORD_LINKS] &&
		    !ballot_of(origin))
			return false;
	return !router->settings.rigid;
}

static char *describe(struct algorithm_choice choice)
{
	if (choice.hop_limit)
		return xasprintf("%s with hop-limit %u", choice.algorithm->name, choice.hop_limit);
	return xstrdup(choice.algorithm->name);
}

static void warn_of_difference(struct router *router)
{
	AUTO_FREE char *asked = describe(router_own_choice(router));
	AUTO_FREE char *in_force = describe(router->in_force);
	AUTO_FREE char *cause =
		router->hold.reason
			? xasprintf("%s %s", router_id_text(router->hold.router).text,
	                            router->hold.reason == HOLD_RELEASE ? "runs an older release"
	                                                                : "is restarting")
			: xstrdup("no other is asked for by more routers");

	output_warning(router, WARNING_OUTVOTED,
	               "this router is configured for %s, but %s is in force, as %s", asked,
	               in_force, cause);
}

void agreement_watch(struct router *router)
{
	struct database *database = router->database;

	if (database->outvoted_us == TIME_NEVER || database->outvoted_told)
		return;
	database->outvoted_told = router->now_us >= database->outvoted_us + OUTVOTED_WARNING_US;
	if (database->outvoted_told)
		warn_of_difference(router);
	else
		router_wake(router, database->outvoted_us + OUTVOTED_WARNING_US);
}
