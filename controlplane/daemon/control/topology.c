/*
 * `show topology`: the database as NetworkX node-link JSON, which braid-sim and braid-lab read.
 * It has the routers that can be reached, and the links that both of their ends announce.
 */
#include "controlplane/daemon/control/command.h"
#include "controlplane/daemon/control/describe.h"

struct node_link {
	struct router *router;
	json_t *nodes;
	json_t *links;
};

static void put_end(json_t *link, const char *prefix, const struct record_link *end)
{
	static const enum link_role roles[] = {
		[LINK_USE_NONE] = ROLE_EDGE,
		[LINK_USE_DATA] = ROLE_DATA,
		[LINK_USE_CONTROL] = ROLE_CONTROL,
		[LINK_USE_BOTH] = ROLE_BOTH,
	};
	/* Readers take a small plain number for Mbit/s. A control link announces no bandwidth. */
	json_t *bandwidth = end->bandwidth >= 1000000 ? json_integer((json_int_t)end->bandwidth)
	                    : end->bandwidth ? json_sprintf("%ubps", (unsigned)end->bandwidth)
	                                     : NULL;
	json_auto_t *values = json_pack("{so* so si ss}", "bandwidth", bandwidth, "cost",
	                                end->cost ? json_integer(end->cost) : json_string("auto"),
	                                "broadcast_cost", MAX(end->broadcast_cost, 1), "role",
	                                link_role_names[roles[end->use & LINK_USE_BOTH]]);
	const char *key;
	json_t *value;

	json_object_foreach(values, key, value) {
		AUTO_FREE char *name = xasprintf("%s%s", prefix, key);

		if (!json_equal(value, json_object_get(link, key)))
			json_object_set(link, name, value);
	}
	if (end->drained)
		json_object_set_new(link, "drained", json_true());
}

static json_t *add_link(struct node_link *out, uint32_t source, const char *target,
                        const struct record_link *end)
{
	json_t *link =
		json_pack("{ss ss}", "source", router_id_text(source).text, "target", target);

	put_end(link, "", end);
	json_array_append_new(out->links, link);
	return link;
}

static const struct record_link *find_reverse(const struct node_link *out, uint32_t from,
                                              const struct record_link *link)
{
	struct origin_view far;

	if (!router_origin(out->router, link->neighbor, &far) || !far.reachable)
		return NULL;
	for (size_t i = 0; i < far.link_count; i++)
		if (far.links[i].neighbor == from &&
		    far.links[i].interface == link->remote_interface &&
		    far.links[i].remote_interface == link->interface)
			return &far.links[i];
	return NULL;
}

/* Several links on one interface are a shared segment, which its lowest router announces. */
static void add_segment(struct node_link *out, uint32_t id, const struct record_link *links,
                        size_t count)
{
	AUTO_FREE char *name =
		xasprintf("segment-%s-%u", router_id_text(id).text, links->interface);

	json_array_append_new(out->nodes,
	                      json_pack("{ss ss sb}", "id", name, "name", name, "segment", true));
	add_link(out, id, name, links);
	for (size_t i = 0; i < count; i++) {
		const struct record_link *reverse = find_reverse(out, id, &links[i]);

		if (reverse)
			add_link(out, links[i].neighbor, name, reverse);
	}
}

static void add_links(struct node_link *out, const struct origin_view *origin)
{
	for (size_t first = 0, count; first < origin->link_count; first += count) {
		const struct record_link *link = &origin->links[first];
		const struct record_link *reverse = find_reverse(out, origin->id, link);

		count = origin_links_on_interface(origin, first);
		if (count > 1)
			add_segment(out, origin->id, link, count);
		else if (reverse && origin->id < link->neighbor)
			put_end(add_link(out, origin->id, router_id_text(link->neighbor).text,
			                 link),
			        "reverse_", reverse);
	}
}

int command_show_topology(struct request *request)
{
	const struct view *view = request->view;
	struct node_link out = {view->protocol->router, json_array(), json_array()};
	size_t count;
	AUTO_FREE struct origin_view *origins = router_origins(out.router, &count);

	for (size_t i = 0; i < count; i++)
		if (origins[i].reachable)
			json_array_append_new(
				out.nodes,
				json_pack("{ss so sI}", "id", router_id_text(origins[i].id).text,
			                  "name", describe_router_name(view, origins[i].id),
			                  "prefixes", (json_int_t)origins[i].prefix_count));
	for (size_t i = 0; i < count; i++)
		if (origins[i].reachable)
			add_links(&out, &origins[i]);

	request_put(request, "directed", json_false());
	request_put(request, "multigraph", json_true());
	request_put(request, "graph",
	            json_pack("{ss ss}", "name", "braid", "algorithm",
	                      algorithm_names[view->protocol->algorithm]));
	request_put(request, "nodes", out.nodes);
	request_put(request, "links", out.links);
	return 0;
}
