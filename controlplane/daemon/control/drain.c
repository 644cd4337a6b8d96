/* `drain` and `undrain`: the whole router, as `link drain` does for one interface. */
#include "controlplane/daemon/control/command.h"
#include "controlplane/daemon/control/cut.h"
#include "controlplane/daemon/control/describe.h"

/* Well past any wait of staging, so that only a neighbour which is away makes it run out. */
#define PATIENCE_US (5 * SECOND_US)

static void change(struct controls *controls, bool drained)
{
	bool differs = controls->view->rib->drained != drained;

	/* Recorded even if nothing changes, to override an edit that has yet to be restored. */
	edits_make(controls->edits, &(struct edit){EDIT_DRAIN, .value = drained}, NULL);
	if (!differs)
		return;
	interface_foreach(interface, controls->links->interfaces)
		protocol_set_interface(controls->links->protocol, interface);
	events_drain(controls->events);
}

/* Replies once the neighbours have moved their traffic, so that a script may stop the router. */
static int set_drained(struct request *request, struct controls *controls, bool drained)
{
	const struct view *view = request->view;
	bool complete;

	if (!request->stage) {
		request->stage = clock_now_us() + PATIENCE_US;
		change(controls, drained);
	}
	complete = installer_has_converged(view->installer);
	if (!complete && view->session->connected && clock_now_us() < request->stage)
		return -EINPROGRESS;
	request_put(request, "drained", json_boolean(drained));
	request_put(request, "complete", json_boolean(complete));
	request_put(request, "held_back", describe_held_back(view));
	if (drained)
		request_put(request, "only_way_to", describe_cut_off(view));
	return 0;
}

int command_drain(struct request *request, struct controls *controls)
{
	return set_drained(request, controls, true);
}

int command_undrain(struct request *request, struct controls *controls)
{
	return set_drained(request, controls, false);
}
