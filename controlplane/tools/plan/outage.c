/*
 * Names are arbitrary text, so none is ever taken apart. Instead everything that can fail is listed
 * under each of its spellings, and a name is looked up in that list.
 */
#include "controlplane/tools/plan/outage.h"

#include "controlplane/tools/plan/spelling.h"

#define SUGGESTIONS_MAX 3

const char *const outage_kind_names[] = {"link", "router", "segment", "group"};

struct spelling {
	char *text;
	size_t outage;
};

struct catalogue {
	const struct topology *topology;
	const struct graph *graph;
	struct outages outages;
	VEC(struct spelling) spellings;
};

/* Spellings are those of the latest outage, and the catalogue owns them. */
static void spell(struct catalogue *catalogue, char *text)
{
	vec_push(&catalogue->spellings, (struct spelling){text, catalogue->outages.count - 1});
}

static void spell_port(struct catalogue *catalogue, const struct topology_end *end)
{
	if (end->port)
		spell(catalogue, xasprintf("%s:%s", catalogue->topology->routers[end->router].name,
		                           end->port));
}

static struct outage *add_outage(struct catalogue *catalogue, enum outage_kind kind,
                                 const char *name)
{
	struct outage *outage = vec_add(&catalogue->outages);

	*outage = (struct outage){kind, xstrdup(name)};
	spell(catalogue, xstrdup(name));
	return outage;
}

static uint32_t attachment_count(const struct topology_link *link)
{
	return link->shared ? link->end_count : 1;
}

static void attach(struct outage *outage, const struct topology *topology, uint32_t link)
{
	for (uint32_t end = 0; end < attachment_count(&topology->links[link]); end++)
		vec_push(&outage->attachments,
		         (struct attachment){link, topology->links[link].ends[end].router});
}

static bool joins(const struct topology_link *link, uint32_t a, uint32_t b)
{
	return !link->shared && ((link->ends[0].router == a && link->ends[1].router == b) ||
	                         (link->ends[0].router == b && link->ends[1].router == a));
}

/* How many of the first `before` links run beside this one. */
static unsigned count_parallel(const struct topology *topology, uint32_t link, uint32_t before)
{
	const struct topology_end *ends = topology->links[link].ends;
	unsigned count = 0;

	for (uint32_t i = 0; i < before; i++)
		count += joins(&topology->links[i], ends[0].router, ends[1].router);
	return count;
}

static struct outage *add_between(struct catalogue *catalogue, const char *a, const char *b,
                                  const char *suffix)
{
	AUTO_FREE char *name = xasprintf("%s--%s%s", a, b, suffix);
	struct outage *outage = add_outage(catalogue, OUTAGE_LINK, name);

	spell(catalogue, xasprintf("%s--%s%s", b, a, suffix));
	return outage;
}

static void add_wire(struct catalogue *catalogue, uint32_t index)
{
	const struct topology *topology = catalogue->topology;
	const struct topology_link *link = &topology->links[index];
	const char *a = topology->routers[link->ends[0].router].name;
	const char *b = topology->routers[link->ends[1].router].name;
	bool parallel = count_parallel(topology, index, topology->link_count) > 1;
	unsigned number = count_parallel(topology, index, index + 1);
	AUTO_FREE char *suffix = parallel ? xasprintf("#%u", number) : xstrdup("");
	struct outage *bundle;

	attach(add_between(catalogue, a, b, suffix), topology, index);
	if (link->name)
		spell(catalogue, xstrdup(link->name));
	spell_port(catalogue, &link->ends[0]);
	spell_port(catalogue, &link->ends[1]);
	if (!parallel || number > 1)
		return;
	bundle = add_between(catalogue, a, b, "");
	for (uint32_t i = index; i < topology->link_count; i++)
		if (joins(&topology->links[i], link->ends[0].router, link->ends[1].router))
			attach(bundle, topology, i);
}

static void add_segment(struct catalogue *catalogue, uint32_t index)
{
	const struct topology *topology = catalogue->topology;
	const struct topology_link *link = &topology->links[index];

	for (uint32_t end = 0; end < link->end_count; end++) {
		uint32_t router = link->ends[end].router;
		struct outage *outage =
			add_between(catalogue, topology->routers[router].name, link->name, "");

		vec_push(&outage->attachments, (struct attachment){index, router});
		spell_port(catalogue, &link->ends[end]);
	}
	attach(add_outage(catalogue, OUTAGE_SEGMENT, link->name), topology, index);
}

static void add_groups(struct catalogue *catalogue)
{
	const struct topology *topology = catalogue->topology;
	size_t first = catalogue->outages.count;

	for (uint32_t i = 0; i < topology->risk_count; i++)
		add_outage(catalogue, OUTAGE_GROUP, topology->risks[i]);
	for (uint32_t i = 0; i < topology->link_count; i++)
		for (uint32_t risk = 0; risk < topology->links[i].risk_count; risk++)
			attach(&catalogue->outages.items[first + topology->links[i].risks[risk]],
			       topology, i);
}

static void add_routers(struct catalogue *catalogue)
{
	const struct topology *topology = catalogue->topology;
	size_t first = catalogue->outages.count;

	for (uint32_t i = 0; i < topology->router_count; i++)
		add_outage(catalogue, OUTAGE_ROUTER, topology->routers[i].name)->router = i;
	for (uint32_t i = 0; i < topology->link_count; i++) {
		const struct topology_link *link = &topology->links[i];

		for (uint32_t end = 0; end < link->end_count; end++)
			vec_push(&catalogue->outages.items[first + link->ends[end].router]
			                  .attachments,
			         (struct attachment){i, link->ends[link->shared ? end : 0].router});
	}
}

static void find_links(struct outage *outage, const struct graph *graph)
{
	vec_foreach(attachment, &outage->attachments)
		vec_foreach(link, &graph->links)
			if (link->ends[0].label == attachment->link &&
			    link->ends[0].node == attachment->router)
				vec_push(&outage->links, link - graph->links.items);
}

static struct catalogue catalogue_open(const struct topology *topology, const struct graph *graph)
{
	struct catalogue catalogue = {topology, graph};

	for (uint32_t i = 0; i < topology->link_count; i++)
		(topology->links[i].shared ? add_segment : add_wire)(&catalogue, i);
	add_groups(&catalogue);
	add_routers(&catalogue);
	return catalogue;
}

static void catalogue_close(struct catalogue *catalogue)
{
	vec_foreach(spelling, &catalogue->spellings)
		free(spelling->text);
	vec_free(&catalogue->spellings);
	outages_free(&catalogue->outages);
}

static void move_outage(struct outages *to, struct outage *outage)
{
	vec_push(to, *outage);
	*outage = (struct outage){0};
}

struct outages outages_list(const struct topology *topology, const struct graph *graph)
{
	struct catalogue catalogue = catalogue_open(topology, graph);
	struct outages list = {0};

	vec_foreach(outage, &catalogue.outages) {
		bool is_group = outage->kind == OUTAGE_GROUP;

		if (is_group || (outage->kind == OUTAGE_LINK && outage->attachments.count == 1))
			find_links(outage, graph);
		if (outage->links.count > 0)
			move_outage(&list, outage);
	}
	catalogue_close(&catalogue);
	return list;
}

void outages_free(struct outages *outages)
{
	vec_foreach(outage, outages) {
		free(outage->name);
		vec_free(&outage->attachments);
		vec_free(&outage->links);
	}
	vec_free(outages);
}

bool outages_hold(const struct outages *outages, uint32_t link)
{
	vec_foreach(outage, outages)
		vec_foreach(held, &outage->links)
			if (*held == link)
				return true;
	return false;
}

struct match {
	unsigned distance;
	const struct spelling *spelling;
};

struct matches VEC_OF(struct match);

static int nearest_first(const void *left, const void *right)
{
	const struct match *a = left, *b = right;

	return COMPARE(a->distance, b->distance) ?: COMPARE(a->spelling, b->spelling);
}

/* The outages that come near the name, each by its nearest spelling. */
static struct matches find_matches(const struct catalogue *catalogue, const char *name)
{
	struct matches matches = {0};

	vec_foreach(spelling, &catalogue->spellings) {
		enum outage_kind kind = catalogue->outages.items[spelling->outage].kind;
		AUTO_FREE char *full = xasprintf("%s:%s", outage_kind_names[kind], spelling->text);
		struct match match = {spelling_distance(name, spelling->text), spelling};
		struct match *last = matches.count ? &matches.items[matches.count - 1] : NULL;

		if (strchr(name, ':'))
			match.distance = MIN(match.distance, spelling_distance(name, full));
		if (match.distance == SPELLING_FAR)
			continue;
		if (!last || last->spelling->outage != spelling->outage)
			vec_push(&matches, match);
		else if (match.distance < last->distance)
			*last = match;
	}
	vec_sort(&matches, nearest_first);
	return matches;
}

/* In a doubt only the equals are listed, by their full names. */
static int refuse(const struct catalogue *catalogue, const char *name,
                  const struct matches *matches, struct error *err)
{
	bool doubt = matches->count > 0 && matches->items[0].distance <= SPELLING_ALIKE;
	g_autoptr(GString) list = g_string_new("");

	for (size_t i = 0; i < MIN(matches->count, SUGGESTIONS_MAX); i++) {
		const struct match *match = &matches->items[i];
		const struct outage *outage = &catalogue->outages.items[match->spelling->outage];
		const char *joint = i ? " or " : "";

		if (!doubt)
			g_string_append_printf(list, "%s'%s'", joint, match->spelling->text);
		else if (match->distance == matches->items[0].distance)
			g_string_append_printf(list, "%s'%s:%s'", joint,
			                       outage_kind_names[outage->kind], outage->name);
	}
	if (doubt)
		return error_set(err, EINVAL, "'%s' names several things: write %s", name,
		                 list->str);
	if (matches->count > 0)
		return error_set(err, ENOENT, "nothing is named '%s'; did you mean %s?", name,
		                 list->str);
	return error_set(err, ENOENT,
	                 "nothing is named '%s'; expected a router, a segment, a shared-risk "
	                 "group, a circuit id or a link such as '%s'",
	                 name,
	                 catalogue->outages.count ? catalogue->outages.items[0].name : "A--B");
}

int outage_find(struct outages *found, const struct topology *topology, const struct graph *graph,
                const char *name, struct error *err)
{
	struct catalogue catalogue = catalogue_open(topology, graph);
	AUTO_FREE char *printable = topology_printable(name);
	struct matches matches = find_matches(&catalogue, printable);
	const struct match *best = matches.items;
	int rc = 0;

	if (!best || best->distance > SPELLING_ALIKE ||
	    (matches.count > 1 && best[1].distance == best->distance)) {
		rc = refuse(&catalogue, printable, &matches, err);
	} else {
		find_links(&catalogue.outages.items[best->spelling->outage], graph);
		move_outage(found, &catalogue.outages.items[best->spelling->outage]);
	}
	vec_free(&matches);
	catalogue_close(&catalogue);
	return rc;
}

struct graph *outages_apply(const struct graph *graph, const struct outage *outages, size_t count,
                            uint32_t doubled)
{
	struct graph *copy =
		graph_new(graph->ids, graph->router_count, graph->node_count - graph->router_count);

	vec_foreach(link, &graph->links)
		graph_add_link(copy, link);
	for (int side = 0; side < 2 && doubled != GRAPH_NONE; side++)
		copy->links.items[doubled].ends[side].capacity *= 2;
	for (size_t i = 0; i < count; i++)
		vec_foreach(link, &outages[i].links)
			copy->links.items[*link] = (struct graph_link){0};
	graph_finish(copy);
	return copy;
}
