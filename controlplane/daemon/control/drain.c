/* `drain` and `undrain`: the whole router, as `link drain` does for one interface. */
#include "controlplane/daemon/control/cut.h"
#include "controlplane/daemon/control/describe.h"
#include "controlplane/daemon/control/events.h"
#include "controlplane/daemon/control/request.h"

/* Well past any wait of staging, so that only a neighbour which is away makes it run out. */
#define PATIENCE_US (5 * SECOND_US)

static void change(struct daemon *daemon, bool drained)
{
	bool differs = daemon->rib.drained != drained;

	/* Recorded even if nothing changes, to override an edit that has yet to be restored. */
	edits_make(&daemon->edits, &(struct edit){EDIT_DRAIN, .value = drained}, NULL);
	if (!differs)
		return;
	vec_foreach(interface, &daemon->interfaces)
		protocol_set_interface(daemon, interface);
	events_drain(daemon);
}

/* Replies once the neighbours have moved their traffic, so that a script may stop the router. */
static int set_drained(struct request *request, bool drained)
{
	struct daemon *daemon = request->daemon;
	bool complete;

	if (!request->stage) {
		request->stage = clock_now_us() + PATIENCE_US;
		change(daemon, drained);
	}
	complete = !protocol_is_computing(daemon) && !dataplane_is_installing(daemon) &&
	           router_neighbors_agree(daemon->protocol.router);
	if (!complete && daemon->dataplane.connected && clock_now_us() < request->stage)
		return -EINPROGRESS;
	request_put(request, "drained", json_boolean(drained));
	request_put(request, "complete", json_boolean(complete));
	request_put(request, "held_back", describe_held_back(daemon));
	if (drained)
		request_put(request, "only_way_to", describe_cut_off(daemon));
	return 0;
}

int command_drain(struct request *request)
{
	return set_drained(request, true);
}

int command_undrain(struct request *request)
{
	return set_drained(request, false);
}
