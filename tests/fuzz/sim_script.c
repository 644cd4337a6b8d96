/* Parses a script of events, and checks that what it prints of it reads back the same. */
#include "common/text.h"
#include "controlplane/tools/sim/script.h"
#include "controlplane/tools/topology/load.h"

static const struct sim *network(void)
{
	static const char yaml[] = "links: [[a, b], [a, b], [b, c d]]\n"
				   "segments: [{name: lan, routers: [a, b, c d]}]\n";
	static struct topology topology;
	static struct sim *sim;
	struct sim_options options = sim_default_options();

	if (!sim && (topology_parse(&topology, "net.yaml", yaml, strlen(yaml), NULL) < 0 ||
	             sim_create(&topology, &options, &sim, NULL) < 0))
		abort();
	return sim;
}

static void check_round_trip(const struct script *script)
{
	AUTO_FREE char *printed = NULL;
	struct script again = {0};
	size_t length;
	FILE *out = open_memstream(&printed, &length);

	script_print(network(), script, out);
	fclose(out);
	if (script_parse(network(), printed, &again, NULL) < 0 || again.count != script->count ||
	    memcmp(again.items, script->items, again.count * sizeof(again.items[0])) != 0)
		abort();
	vec_free(&again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct script script = {0};
	struct error err;
	struct text text;

	if (text_decode(data, size, &text, &err) < 0)
		return 0;
	if (script_parse(network(), text.data, &script, &err) == 0)
		check_round_trip(&script);
	vec_free(&script);
	text_free(&text);
	return 0;
}
