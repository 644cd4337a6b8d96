#include "controlplane/tools/sim/script.h"

#include <glib.h>
#include <inttypes.h>

#include "common/text.h"
#include "common/units.h"
#include "controlplane/algorithms/algorithm.h"

#define INTERVAL_MAX_US (60 * SECOND_US)

static const char *const verb_names[] = {
	[SIM_LINK_DOWN] = "link-down",
	[SIM_LINK_UP] = "link-up",
	[SIM_BLACKHOLE] = "blackhole",
	[SIM_REMOVE] = "remove",
	[SIM_RENUMBER] = "renumber",
	[SIM_NEW_MAC] = "new-mac",
	[SIM_DRAIN] = "drain",
	[SIM_UNDRAIN] = "undrain",
	[SIM_BANDWIDTH] = "bandwidth",
	[SIM_COST] = "cost",
	[SIM_BROADCAST_COST] = "broadcast-cost",
	[SIM_ROUTER_DOWN] = "router-down",
	[SIM_ROUTER_UP] = "router-up",
	[SIM_CONTROL_DOWN] = "control-down",
	[SIM_ANNOUNCE] = "announce",
	[SIM_OLD_RELEASE] = "old-release",
	[SIM_EXIT_METRIC] = "exit-metric",
	[SIM_EXIT_BANDWIDTH] = "exit-bandwidth",
	[SIM_EXIT_DRAINED] = "exit-drained",
	[SIM_TRAFFIC] = "traffic",
	[SIM_BLIND] = "blind",
	[SIM_ALGORITHM] = "algorithm",
	[SIM_HOP_LIMIT] = "hop-limit",
	[SIM_HELLO_INTERVAL] = "hello-interval",
	[SIM_BATCH_INTERVAL] = "batch-interval",
	NULL,
};

/* 0 for the verbs that take no value. */
static const uint64_t value_max[ARRAY_SIZE(verb_names)] = {
	[SIM_BANDWIDTH] = BANDWIDTH_MAX,
	[SIM_COST] = CONFIG_COST_MAX,
	[SIM_BROADCAST_COST] = CONFIG_BROADCAST_COST_MAX,
	[SIM_ANNOUNCE] = (1U << SIM_PREFIXES) - 1,
	[SIM_OLD_RELEASE] = SIM_WITH_EXITS,
	[SIM_EXIT_METRIC] = METRIC_LAST_RESORT - 1,
	[SIM_EXIT_BANDWIDTH] = BANDWIDTH_MAX,
	[SIM_EXIT_DRAINED] = 1,
	[SIM_TRAFFIC] = 100000,
	[SIM_BLIND] = 1,
	[SIM_ALGORITHM] = UINT8_MAX,
	[SIM_HOP_LIMIT] = UINT8_MAX,
	[SIM_HELLO_INTERVAL] = INTERVAL_MAX_US,
	[SIM_BATCH_INTERVAL] = INTERVAL_MAX_US,
};

static bool takes_bandwidth(enum sim_verb verb)
{
	return value_max[verb] == BANDWIDTH_MAX;
}

static bool takes_interval(enum sim_verb verb)
{
	return value_max[verb] == INTERVAL_MAX_US;
}

static int parse_algorithm(const struct sim *sim, const char *word, uint64_t *index,
                           struct error *err)
{
	int choice = choice_parse(word, algorithm_names, err);

	if (choice < 0)
		return choice;
	if (sim_is_distance_vector(sim) || choice == ALGORITHM_DISTANCE_VECTOR)
		return error_set(err, EINVAL,
		                 "a running router cannot change to or from distance-vector");
	for (*index = 0; algorithms[*index] != algorithm_find(algorithm_names[choice]);)
		++*index;
	return 0;
}

static int parse_interval(const char *word, struct sim_action *action, struct error *err)
{
	uint64_t least_us = action->verb == SIM_HELLO_INTERVAL ? MILLISECOND_US : 0;
	int rc = duration_parse(word, &action->value, err);

	if (rc == 0 && (action->value < least_us || action->value > INTERVAL_MAX_US))
		return error_set(err, ERANGE, "expected from %s to %s",
		                 duration_text(least_us).text, duration_text(INTERVAL_MAX_US).text);
	return rc;
}

static int parse_value(const struct sim *sim, const char *word, struct sim_action *action,
                       struct error *err)
{
	if (action->verb == SIM_ALGORITHM)
		return parse_algorithm(sim, word, &action->value, err);
	if (takes_interval(action->verb))
		return parse_interval(word, action, err);
	if (takes_bandwidth(action->verb))
		return bandwidth_parse(word, &action->value, err);
	return uint_parse(word, 0, value_max[action->verb], &action->value, err);
}

static const char *far_name(const struct sim *sim, uint32_t port)
{
	const struct topology_link *link = &sim->topology->links[sim->ports.items[port].link];

	if (link->shared)
		return link->name;
	return sim->topology->routers[sim_node_of(sim, sim_next_peer(sim, port, UINT32_MAX))].name;
}

/* The port's far end by name, as NAME/2 if it is the second parallel link there. Free it. */
static char *port_label(const struct sim *sim, uint32_t port)
{
	const struct sim_node *node = &sim->nodes[sim_node_of(sim, port)];
	unsigned ordinal = 1;

	for (uint16_t i = 0; i < sim->ports.items[port].index; i++)
		ordinal += strcmp(far_name(sim, node->ports.items[i]), far_name(sim, port)) == 0;
	return ordinal > 1 ? xasprintf("%s/%u", far_name(sim, port), ordinal)
	                   : xstrdup(far_name(sim, port));
}

/* An exact match goes before one in another letter case. */
static int find_port(const struct sim *sim, uint32_t router, const char *name, struct error *err)
{
	int found = -ENOENT;

	vec_foreach(port, &sim->nodes[router].ports) {
		AUTO_FREE char *label = port_label(sim, *port);

		if (strcmp(label, name) == 0)
			return (int)*port;
		if (found < 0 && strcasecmp(label, name) == 0)
			found = (int)*port;
	}
	if (found < 0)
		return error_set(err, ENOENT, "%s has no link to '%s'",
		                 sim->topology->routers[router].name, name);
	return found;
}

static int parse_action(const struct sim *sim, char **words, int count, struct sim_action *action,
                        struct error *err)
{
	int verb = choice_parse(words[0], verb_names, err), target;
	bool names_port;

	if (verb < 0)
		return verb;
	names_port = sim_verb_names_port(verb);
	if (count != 2 + names_port + (value_max[verb] != 0))
		return error_set(err, EINVAL, "expected TIME %s ROUTER%s%s", verb_names[verb],
		                 names_port ? " NEIGHBOUR" : "", value_max[verb] ? " VALUE" : "");
	target = topology_find_router(sim->topology, words[1]);
	if (target < 0)
		return error_set(err, ENOENT, "no router is called '%s'", words[1]);
	if (names_port)
		target = find_port(sim, target, words[2], err);
	if (target < 0)
		return target;
	*action = (struct sim_action){.verb = verb, .target = target};
	return value_max[verb] ? parse_value(sim, words[count - 1], action, err) : 0;
}

static int parse_step(const struct sim *sim, const char *line, struct script *script,
                      struct error *err)
{
	uint64_t last_us = script->count ? script->items[script->count - 1].time_us : 0;
	struct script_step *step = vec_add(script);
	g_auto(GStrv) words = NULL;
	int count, rc;

	if (!g_shell_parse_argv(line, &count, &words, NULL))
		return error_set(err, EINVAL, "a quote is not closed");
	if (count < 2)
		return error_set(err, EINVAL, "expected TIME VERB ROUTER");
	rc = duration_parse(words[0], &step->time_us, err);
	if (rc < 0)
		return rc;
	if (step->time_us < last_us)
		return error_set(err, EINVAL, "%s is earlier than the line before", words[0]);
	if (step->time_us > SCRIPT_MAX_US)
		return error_set(err, ERANGE, "a script may last a day");
	return parse_action(sim, words + 1, count - 1, &step->action, err);
}

int script_parse(const struct sim *sim, char *text, struct script *script, struct error *err)
{
	unsigned number = 0;

	for (char *line; (line = text_next_line(&text));) {
		int rc;

		number++;
		line = text_trim(line);
		if (!*line || *line == '#')
			continue;
		rc = parse_step(sim, line, script, err);
		if (rc < 0)
			return error_wrap(err, rc, "line %u", number);
	}
	return script->count ? 0 : error_set(err, EINVAL, "the script has no events");
}

int script_load(const struct sim *sim, const char *path, struct script *script, struct error *err)
{
	g_autofree char *names = topology_names(sim->topology);
	struct text text;
	int rc = text_load_with(path, SCRIPT_MAX_BYTES, (struct text_hints){.names = names}, &text,
	                        err);

	if (rc < 0)
		return rc;
	rc = script_parse(sim, text.data, script, err);
	text_free(&text);
	return rc < 0 ? error_wrap(err, rc, "%s", path) : 0;
}

static void print_name(const char *name, FILE *out)
{
	g_autofree char *quoted = g_shell_quote(name);

	fprintf(out, " %s", strpbrk(name, " \t\"'\\#") ? quoted : name);
}

void script_print(const struct sim *sim, const struct script *script, FILE *out)
{
	vec_foreach(step, script) {
		struct sim_action action = step->action;
		bool names_port = sim_verb_names_port(action.verb);
		uint32_t router = names_port ? sim_node_of(sim, action.target) : action.target;

		fprintf(out, "%-11s %s", duration_text(step->time_us).text,
		        verb_names[action.verb]);
		print_name(sim->topology->routers[router].name, out);
		if (names_port) {
			AUTO_FREE char *label = port_label(sim, action.target);

			print_name(label, out);
		}
		if (action.verb == SIM_ALGORITHM)
			fprintf(out, " %s", algorithms[action.value]->name);
		else if (takes_interval(action.verb))
			fprintf(out, " %s", duration_text(action.value).text);
		else if (takes_bandwidth(action.verb))
			fprintf(out, " %s", bandwidth_text(action.value).text);
		else if (value_max[action.verb])
			fprintf(out, " %" PRIu64, action.value);
		fputc('\n', out);
	}
}

void script_play_until(struct sim *sim, const struct script *script, size_t *played,
                       uint64_t start_us, uint64_t end_us)
{
	for (; *played < script->count && start_us + script->items[*played].time_us <= end_us;
	     ++*played) {
		const struct script_step *step = &script->items[*played];

		if (start_us + step->time_us > sim->now_us)
			sim_run_for(sim, start_us + step->time_us - sim->now_us);
		sim_apply(sim, step->action);
	}
	if (end_us > sim->now_us)
		sim_run_for(sim, end_us - sim->now_us);
}

void script_play(struct sim *sim, const struct script *script)
{
	uint64_t length_us = script->count ? script->items[script->count - 1].time_us : 0;
	size_t played = 0;

	script_play_until(sim, script, &played, sim->now_us, sim->now_us + length_us);
}
