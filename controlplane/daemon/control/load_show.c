/* `show load`: what `adaptive` knows of each link of the network. */
#include "controlplane/daemon/control/command.h"
#include "controlplane/daemon/control/describe.h"

/* `count` links on one interface are a segment, which has no one far end. */
static void add_interface(const struct view *view, json_t *list, uint32_t id,
                          const struct record_link *link, size_t count)
{
	bool is_own = id == view->files->config.router.id;
	struct link_load load;

	for (int inbound = 0; inbound <= 1; inbound++) {
		if (!router_link_load(view->protocol->router, id, link->interface, inbound,
		                      &load) &&
		    inbound)
			continue;
		json_array_append_new(
			list,
			json_pack("{so so so sb sI sf sf}", "router",
		                  describe_router_name(view, id), "neighbor",
		                  count == 1 ? describe_router_name(view, link->neighbor)
		                             : json_null(),
		                  "interface",
		                  describe_interface_name(
					  view, is_own ? link->interface : CHANNEL_NO_INTERFACE),
		                  "inbound", inbound, "bandwidth", (json_int_t)link->bandwidth,
		                  "utilisation", load.utilisation, "price", load.price));
	}
}

int command_show_load(struct request *request)
{
	const struct view *view = request->view;
	bool adapts = router_adapts(view->protocol->router);
	json_t *list = request_put(request, "links", json_array());
	size_t origin_count;
	AUTO_FREE struct origin_view *origins =
		router_origins(view->protocol->router, &origin_count);

	request_put(request, "in_use", json_boolean(adapts));
	for (const struct origin_view *origin = origins; adapts && origin < origins + origin_count;
	     origin++) {
		for (size_t first = 0, count; first < origin->link_count; first += count) {
			count = origin_links_on_interface(origin, first);
			if (origin->reachable && origin->links[first].use & LINK_USE_DATA)
				add_interface(view, list, origin->id, &origin->links[first], count);
		}
	}
	return 0;
}
